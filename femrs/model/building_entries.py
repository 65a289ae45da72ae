"""The builder's methods for a building's tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from femrs.model.entries import Entries, Name, Number, Numbers, keys_of

Point = Name | Numbers  # a grid's name, or [x, y]
Points = str | Sequence[Point]
Storeys = Name | Sequence[Name]
Stepped = Name | Mapping[str, Name]  # one section, or one for each range of storeys


class BuildingEntries(Entries):
    def set_building(
        self,
        *,
        storeys: Sequence[Mapping[str, Name | Number]] | None = None,
        base: Number | None = None,
        mass: Mapping[Any, float] | None = None,
        mesh: Number | None = None,
        rigid_ends: float | None = None,
    ) -> None:
        """Set the keys that are given, and keep the others. docs/building.md explains these and what follows."""
        self._set("building", keys_of(locals()))

    def add_grid(
        self,
        name: Name,
        *,
        x: Mapping[Any, Number] | None = None,
        y: Mapping[Any, Number] | None = None,
        lines: Mapping[Any, Sequence[Numbers]] | None = None,
        points: Mapping[Any, Numbers] | None = None,
        rings: Mapping[Any, Mapping[str, Any]] | None = None,
        origin: Numbers | None = None,
        angle: Number | None = None,
        twist: Number | None = None,
    ) -> None:
        self._add("grids", name, keys_of(locals()))

    def add_columns(
        self,
        name: Name,
        at: Points,
        section: Stepped,
        *,
        storeys: Storeys | None = None,
        without: Points | None = None,
        angle: Number | None = None,
    ) -> None:
        self._add("columns", name, keys_of(locals()))

    def add_beams(
        self,
        name: Name,
        section: Stepped,
        *,
        grid: str | Sequence[str] | None = None,
        along: Points | None = None,
        storeys: Storeys | None = None,
        closed: bool | None = None,
        pinned: bool | None = None,
    ) -> None:
        self._add("beams", name, keys_of(locals()))

    def add_braces(
        self,
        name: Name,
        along: Points,
        section: Stepped,
        *,
        storeys: Storeys | None = None,
        closed: bool | None = None,
        pattern: Literal["diagonal", "zigzag", "x", "chevron"] | None = None,
    ) -> None:
        self._add("braces", name, keys_of(locals()))

    def add_outrigger(
        self,
        name: Name,
        between: Sequence[Sequence[Point]],
        section: Stepped,
        *,
        storeys: Storeys | None = None,
        depth: Number | None = None,
    ) -> None:
        self._add("outriggers", name, keys_of(locals()))

    def add_wall(
        self,
        name: Name,
        along: Points,
        section: Stepped,
        *,
        storeys: Storeys | None = None,
        closed: bool | None = None,
        webs: Sequence[Points] | None = None,
        sections: Sequence[Mapping[str, Any]] | None = None,
        openings: Sequence[Mapping[str, Any]] | None = None,
        leg_piers: bool | None = None,
    ) -> None:
        self._add("walls", name, keys_of(locals()))

    def add_floor(
        self,
        name: Name,
        outline: Points,
        *,
        storeys: Storeys | None = None,
        overhang: Number | None = None,
        holes: Sequence[Points] | None = None,
        section: Stepped | None = None,
        meshed: bool | None = None,
        rigid: bool | None = None,
        loads: Mapping[Any, Mapping[str, Any]] | None = None,
    ) -> None:
        self._add("floors", name, keys_of(locals()))

    def add_foundation(
        self, name: Name, type: Literal["fixed", "pinned", "springs", "footing", "piles", "isolators"], **keys: Any
    ) -> None:
        """`keys` are those of that type, such as G, nu and size."""
        self._add("foundations", name, {"type": type, **keys})
