"""The base class of every table in a model file."""

from msgspec import Struct


class Table(Struct, forbid_unknown_fields=True, kw_only=True, gc=False):
    """A table with a fixed set of keys. An unknown key is an input error."""
