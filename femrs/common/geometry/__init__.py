"""Plane geometry that the model file, the importers, the results and the viewer share.

- `sections`: from the shape of a cross-section to its outline and its properties.
- `polygon_mesh`: the mesher for slabs, walls and other plane polygons.
- `tributary`: the distribution of a floor's load to its supports.
"""
