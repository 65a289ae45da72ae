"""Readers that turn other programs' files into the tables of a model.

`formats` lists every format that can be imported, and `protocol` defines the interface of a reader.
"""
