"""What every table of a model is made from."""

from msgspec import Struct


class Table(Struct, forbid_unknown_fields=True, kw_only=True, gc=False):
    pass
