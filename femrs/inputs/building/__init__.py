"""Buildings described by storeys and grids, and their expansion into the plain model. Start at `expand.py`.

Two conventions hold throughout this package:

- A `point` is the integer that `Plan` gives to a position in plan, and a `Segment` is a pair of points.
- Level 0 is the base. Storey k lies under level k, and has the same name.
"""
