"""IFC structural analysis models."""
