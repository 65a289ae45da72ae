"""What a model says of its members' strength: `[capacities]`, and section moduli. docs/stresses.md explains them."""

import math
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from femrs.common import units as u
from femrs.common.messages import InputError, Log, quoted, suggest
from femrs.inputs.names import require
from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table

if TYPE_CHECKING:
    from femrs.inputs.schema.core import General, PlainModel


class Equivalence(v.Positive):
    must_be = "above zero and at most 2, as in 0.85"

    def allowed(self) -> bool:
        return 0 < self <= 2


class SectionModulus(v.Positive):
    kind = u.Kind("a section modulus", (0, 3, 0), "cm3")


class AxialCapacity(v.Positive):
    kind = u.FORCE


class MomentCapacity(v.Positive):
    kind = u.MOMENT


class Bending(v.Either):
    value: MomentCapacity | tuple[MomentCapacity, MomentCapacity]

    @property
    def both(self) -> tuple[float, float]:
        """Under a positive moment, and under a negative one."""
        return self.value if isinstance(self.value, tuple) else (self.value, self.value)


class Capacity(Table):
    sections: Annotated[list[v.Name], Meta(min_length=1)] | None = None
    frames: Annotated[list[v.Name], Meta(min_length=1)] | None = None
    tension: AxialCapacity | None = None
    compression: AxialCapacity | None = None
    M2: Bending | None = None
    M3: Bending | None = None
    Pe2: AxialCapacity | None = None
    Pe3: AxialCapacity | None = None
    Cm2: Equivalence | None = None
    Cm3: Equivalence | None = None


def frames_of(name: str, capacity: Capacity, sections: Mapping[str, str]) -> list[str]:
    """The frames that an entry is for. `sections` has each frame's."""
    chosen = list(sections) if capacity.frames is None else []
    for pattern in capacity.frames or ():
        found = [pattern] if pattern in sections else [frame for frame in sections if fnmatchcase(frame, pattern)]
        if not found:
            mend = suggest(pattern, sections, "Give a name, or a pattern with * and ?.")
            raise InputError(f"no frame matches {quoted(pattern)}. {mend}", "capacities", name, "frames")
        chosen += found
    wanted = set(capacity.sections or ())
    return [frame for frame in chosen if not wanted or sections[frame] in wanted]


def check_capacities(model: "PlainModel") -> None:
    sections = {name: frame.section for name, frame in model.frames.items()}
    for name, capacity in model.capacities.items():
        place = ("capacities", name)
        if capacity.sections is None and capacity.frames is None:
            raise InputError('it does not say what it is for. Add sections = ["..."] or frames = ["..."].', *place)
        if not any((capacity.tension, capacity.compression, capacity.M2, capacity.M3)):
            raise InputError("it gives no capacity. Add tension, compression, M2 or M3.", *place)
        for axis in "23":
            if getattr(capacity, f"Cm{axis}") and not getattr(capacity, f"Pe{axis}"):
                problem = f"it is a part of the amplification, which needs the buckling load. Add Pe{axis}."
                raise InputError(problem, *place, f"Cm{axis}")
        require(capacity.sections or (), model.sections, "section", *place, "sections")
        if not frames_of(name, capacity, sections):
            among = "" if capacity.frames is None else " of those named"
            raise InputError(f"no frame{among} has these sections. Name others, or remove it.", *place, "sections")
    if not (model.loads or model.responses or model.histories or model.code):
        raise InputError("there are no forces to hold against them. Add a load case or a response.", "capacities")


def check_moduli(sections: Sequence[tuple[str, "General"]], log: Log) -> None:
    for name, section in sections:
        if (section.S22 is None) != (section.S33 is None):
            raise InputError("stresses need both section moduli. Give S22 and S33, or neither.", "sections", name)
        for axis, modulus, inertia in (("22", section.S22, section.I22), ("33", section.S33, section.I33)):
            # No extreme fibre lies within the radius of gyration.
            if modulus and inertia and modulus > 1.01 * (most := math.sqrt(inertia * section.A)):
                log.warn(
                    f'Section "{name}" has S{axis} = {modulus:g}, but no shape of its A and I{axis} has over '
                    f"{most:.4g}. Its stresses may be too low: check the axis and the unit."
                )
