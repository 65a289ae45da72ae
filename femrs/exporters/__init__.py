"""Export of a model as a mesh, or as a script for OpenSeesPy."""
