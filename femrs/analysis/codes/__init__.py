"""Design to a building code: one procedure, and a module of facts for each edition."""
