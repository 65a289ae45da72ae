"""The model file: its schema, parsing and validation, and the expansion of a building into nodes and elements."""
