"""The `[capacities]` tables, and section moduli. See docs/stresses.md."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Annotated

from msgspec import Meta

from femrs.common import units as u
from femrs.common.messages import InputError, quote, suggest
from femrs.inputs.schema import values as v
from femrs.inputs.schema.base import Table


class EquivalentMomentFactor(v.Positive):
    """The factor Cm of the moment amplification."""

    requirement = "above zero and at most 2, as in 0.85"

    def is_allowed(self) -> bool:
        return 0 < self <= 2


class SectionModulus(v.Positive):
    """An elastic section modulus."""

    kind = u.Dimension("a section modulus", (0, 3, 0), "cm3")


class AxialCapacity(v.Positive):
    """An axial strength or a buckling load."""

    kind = u.FORCE


class MomentCapacity(v.Positive):
    """A flexural strength."""

    kind = u.MOMENT


class BendingCapacity(v.Either):
    """One flexural strength, or a pair for positive and negative moments."""

    value: MomentCapacity | tuple[MomentCapacity, MomentCapacity]

    @property
    def by_sign(self) -> tuple[float, float]:
        """The strengths under a positive and under a negative moment."""
        return self.value if isinstance(self.value, tuple) else (self.value, self.value)


class Capacity(Table):
    """The strengths of a set of frames, from which their design ratios are computed."""

    sections: Annotated[list[v.Name], Meta(min_length=1)] | None = None
    frames: Annotated[list[v.Name], Meta(min_length=1)] | None = None
    tension: AxialCapacity | None = None
    compression: AxialCapacity | None = None
    M2: BendingCapacity | None = None
    M3: BendingCapacity | None = None
    Pe2: AxialCapacity | None = None
    Pe3: AxialCapacity | None = None
    Cm2: EquivalentMomentFactor | None = None
    Cm3: EquivalentMomentFactor | None = None


def select_frames(name: str, capacity: Capacity, sections: Mapping[str, str]) -> list[str]:
    """Return the frames that a capacity entry applies to. `sections` maps each frame to its section."""
    frames = list(sections) if capacity.frames is None else []
    for pattern in capacity.frames or ():
        matches = [pattern] if pattern in sections else [frame for frame in sections if fnmatchcase(frame, pattern)]
        if not matches:
            hint = suggest(pattern, sections, "Give a name, or a pattern with * and ?.")
            raise InputError(f"no frame matches {quote(pattern)}. {hint}", "capacities", name, "frames")
        frames += matches
    selected_sections = set(capacity.sections or ())
    return [frame for frame in frames if not selected_sections or sections[frame] in selected_sections]
