"""The viewer, which draws the slides of `femrs.report.scene` and computes no results.

`window` is the interactive window and `picture` writes PNG and GIF files; both render through `stage`, with PyVista.
`page` writes a web page, `notebook` embeds that page in Jupyter, and `paraview` writes a VTK file.
"""
