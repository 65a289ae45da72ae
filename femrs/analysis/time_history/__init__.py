"""Linear time histories, by exact superposition of modes."""
