"""ETABS text models."""
