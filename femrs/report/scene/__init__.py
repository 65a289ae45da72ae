"""The contents of a picture, computed as plain arrays. This package neither draws nor solves.

A `scene.Scene` holds one structure and its results. Given a `scene.Choice` of what to show, it builds a `scene.Slide`,
which the `femrs_viewer` package draws. `layers` explains how the drawn points move with the structure.
"""
