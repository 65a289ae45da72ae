"""The keys of the model file, with their types and defaults. Each module holds one group of tables."""
