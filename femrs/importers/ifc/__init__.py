"""The reader for IFC structural analysis models. It starts in `reader`."""
