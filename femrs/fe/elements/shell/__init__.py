"""Flat shells of three and four nodes: a membrane with drilling rotations, and a plate."""
