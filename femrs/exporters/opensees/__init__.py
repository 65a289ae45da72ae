"""Export of a model as a script for OpenSeesPy. docs/importing.md explains how each part is represented."""

from femrs.exporters.opensees.writer import build_script

__all__ = ["build_script"]
