"""Response-spectrum analysis. It uses modes and the recovery operator, never elements."""
