"""Flat shells of three or four nodes, each made of a membrane with drilling rotations and a bending plate."""
