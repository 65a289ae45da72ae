"""Checks of the `[capacities]` tables and of section moduli. See docs/stresses.md."""

from __future__ import annotations

import math

from femrs.common.messages import InputError, Log
from femrs.inputs.names import require_names
from femrs.inputs.schema.capacities import select_frames
from femrs.inputs.schema.core import General, PlainModel

_ROUNDING_ALLOWANCE = 1.01


def check_capacities(model: PlainModel) -> None:
    """Raise an InputError unless each capacity entry is complete and applies to at least one frame."""
    sections = {name: frame.section for name, frame in model.frames.items()}
    for name, capacity in model.capacities.items():
        place = ("capacities", name)
        if capacity.sections is None and capacity.frames is None:
            raise InputError('the entry selects no frames. Add sections = ["..."] or frames = ["..."].', *place)
        if not any((capacity.tension, capacity.compression, capacity.M2, capacity.M3)):
            raise InputError("the entry gives no capacity. Add tension, compression, M2 or M3.", *place)
        for axis in "23":
            if getattr(capacity, f"Cm{axis}") and not getattr(capacity, f"Pe{axis}"):
                problem = f"Cm{axis} is part of the moment amplification, which needs the buckling load. Add Pe{axis}."
                raise InputError(problem, *place, f"Cm{axis}")
        require_names(capacity.sections or (), model.sections, "section", *place, "sections")
        if not select_frames(name, capacity, sections):
            subject = "no frame" if capacity.frames is None else "none of the named frames"
            problem = f"{subject} has these sections. Name other sections, or remove the entry."
            raise InputError(problem, *place, "sections")
    if not (model.loads or model.responses or model.histories or model.code):
        problem = "the model has no forces to compare with the capacities. Add a load case or a response."
        raise InputError(problem, "capacities")


def check_section_moduli(model: PlainModel, log: Log) -> None:
    """Check that each general section has both moduli or neither, and warn of a modulus that no shape can have."""
    for name, section in model.sections.items():
        if not isinstance(section, General):
            continue
        if (section.S22 is None) != (section.S33 is None):
            raise InputError("stresses need both section moduli. Give S22 and S33, or neither.", "sections", name)
        for axis, modulus, inertia in (("22", section.S22, section.I22), ("33", section.S33, section.I33)):
            # The extreme fibre is at least one radius of gyration from the centroid, so S <= sqrt(I A).
            max_modulus = math.sqrt(inertia * section.A)
            if modulus and inertia and modulus > _ROUNDING_ALLOWANCE * max_modulus:
                log.warn(
                    f'Section "{name}" has S{axis} = {modulus:g}, but no shape with its A and I{axis} has over '
                    f"{max_modulus:.4g}. Its stresses may be too low: check the axis and the unit."
                )
