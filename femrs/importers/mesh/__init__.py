"""Meshes and drawings."""
