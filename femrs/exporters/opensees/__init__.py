"""Export of a model as a script for OpenSeesPy. docs/importing.md explains how each part is represented."""

from femrs.exporters.opensees.writer import script

__all__ = ["script"]
