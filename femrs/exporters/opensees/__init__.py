"""A model as a script for OpenSeesPy. docs/importing.md says what becomes of each part."""

from femrs.exporters.opensees.writer import script

__all__ = ["script"]
