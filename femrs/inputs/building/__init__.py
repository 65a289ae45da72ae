"""A building by storeys and grids, which expands to the plain model."""
