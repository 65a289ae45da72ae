"""The builder's methods for the plain model's tables, with the file's own words."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

Name = str | int
Number = float | str  # bare in the model's units, or text such as "25 GPa"
Numbers = Sequence[Number]
ByName = Mapping[Any, Mapping[str, Number]]
FilePath = str | os.PathLike[str]


class Entries(ABC):
    @abstractmethod
    def _add(self, table: str, name: Name, entry: object) -> None: ...

    @abstractmethod
    def _set(self, table: str, keys: dict[str, Any]) -> None: ...

    def add_material(
        self, name: Name, *, E: Number, nu: float, density: Number | None = None, damping: Number | None = None
    ) -> None:
        self._add("materials", name, keys_of(locals()))

    def add_section(
        self,
        name: Name,
        shape: Literal["general", "rect", "circle", "tube", "box", "I", "channel", "tee", "shell"],
        *,
        material: Name,
        factors: Mapping[str, float] | None = None,
        **dimensions: Number,
    ) -> None:
        """`dimensions` are the shape's keys, such as depth and width."""
        self._add("sections", name, {"shape": shape, "material": material, **dimensions, "factors": factors})

    def add_node(self, name: Name, x: Number, y: Number, z: Number) -> None:
        self._add("nodes", name, [x, y, z])

    def add_frame(
        self,
        name: Name,
        nodes: Sequence[Name],
        section: Name,
        *,
        angle: Number | None = None,
        rigid_ends: Numbers | None = None,
        releases: Mapping[str, Sequence[str]] | None = None,
        joint_depth: Number | None = None,
    ) -> None:
        self._add("frames", name, keys_of(locals()))

    def add_shell(self, name: Name, nodes: Sequence[Name], section: Name) -> None:
        self._add("shells", name, keys_of(locals()))

    def add_support(self, node: Name, held: Literal["fixed", "pinned"] | Sequence[str] = "fixed") -> None:
        self._add("supports", node, held)

    def add_spring(
        self,
        name: Name,
        nodes: Sequence[Name],
        k: Mapping[str, Number] | None = None,
        *,
        c: Mapping[str, Number] | None = None,
        damping: Number | None = None,
    ) -> None:
        self._add("springs", name, keys_of(locals()))

    def add_damper(self, name: Name, type: Literal["brace", "tuned-mass", "liquid-column"], **keys: Any) -> None:
        """`keys` are those of that type in docs/damping.md."""
        self._add("dampers", name, {"type": type, **keys})

    def add_support_group(
        self,
        name: Name,
        nodes: Sequence[Name] | None = None,
        *,
        foundations: Sequence[Name] | None = None,
        within: Mapping[str, Numbers] | None = None,
    ) -> None:
        self._add("support_groups", name, keys_of(locals()))

    def add_rigid_link(self, name: Name, nodes: Sequence[Name]) -> None:
        self._add("rigid_links", name, keys_of(locals()))

    def add_mass(self, node: Name, mass: Number | Mapping[str, Number]) -> None:
        self._add("masses", node, mass)

    def add_diaphragm(
        self,
        name: Name,
        *,
        z: Number | None = None,
        nodes: Sequence[Name] | None = None,
        mass: Number | None = None,
        inertia: Number | None = None,
        center: Numbers | None = None,
        size: Numbers | None = None,
        outline: Sequence[Numbers] | None = None,
        rigid: bool | None = None,
    ) -> None:
        self._add("diaphragms", name, keys_of(locals()))

    def add_pier(
        self,
        name: Name,
        *,
        shells: Sequence[Name] | None = None,
        frames: Sequence[Name] | None = None,
        angle: Number | None = None,
    ) -> None:
        self._add("piers", name, keys_of(locals()))

    def add_spandrel(
        self, name: Name, *, shells: Sequence[Name] | None = None, frames: Sequence[Name] | None = None
    ) -> None:
        self._add("spandrels", name, keys_of(locals()))

    def add_cut(
        self,
        name: Name,
        point: Numbers,
        *,
        normal: Sequence[float] | None = None,
        angle: Number | None = None,
        shells: Sequence[Name] | None = None,
        frames: Sequence[Name] | None = None,
    ) -> None:
        self._add("cuts", name, keys_of(locals()))

    def add_coupled_wall(self, name: Name, piers: Sequence[Name]) -> None:
        self._add("coupled_walls", name, keys_of(locals()))

    def add_panel(self, name: Name, nodes: Sequence[Name]) -> None:
        self._add("panels", name, keys_of(locals()))

    def add_load_case(
        self,
        name: Name,
        *,
        self_weight: float | None = None,
        nodes: ByName | None = None,
        frames: ByName | None = None,
        shells: ByName | None = None,
        diaphragms: ByName | None = None,
        supports: ByName | None = None,
        support_groups: ByName | None = None,
    ) -> None:
        self._add("loads", name, keys_of(locals()))

    def add_spectrum(
        self,
        name: Name,
        *,
        unit: str | None = None,
        periods: Numbers | None = None,
        frequencies: Numbers | None = None,
        values: Sequence[float] | Sequence[Sequence[float]] | None = None,
        file: FilePath | None = None,
        curve: str | None = None,
        records: Sequence[Mapping[str, Any]] | None = None,
        by: Literal["period", "frequency"] | None = None,
        kind: Literal["acceleration", "velocity", "displacement"] | None = None,
        damping: Number | Numbers | None = None,
        correction: Literal["eurocode", "asce"] | None = None,
    ) -> None:
        file = None if file is None else Path(file).absolute()
        records = None if records is None else [with_full_paths(one) for one in records]
        self._add("spectra", name, keys_of(locals()))

    def set_analysis(
        self,
        *,
        modes: int | None = None,
        damping: Number | Numbers | Mapping[str, Any] | None = None,
        p_delta: Literal["mass"] | Mapping[Any, float] | None = None,
        vertical_mass: bool | None = None,
        mass_at_floors: bool | None = None,
    ) -> None:
        """Set the keys that are given, and keep the others."""
        self._set("analysis", keys_of(locals()))

    def add_response(
        self,
        name: Name,
        *,
        spectrum: Name,
        vertical: Name | None = None,
        scale: float | None = None,
        modal: Literal["cqc", "srss", "abs", "rosenblueth"] | None = None,
        duration: Number | None = None,
        directional: Literal["cqc3", "single", "srss", "100/30", "100/40"] | None = None,
        minor: float | None = None,
        angle: Number | None = None,
        accidental_torsion: Literal["none", "mass-shift"] | None = None,
        eccentricity: Number | None = None,
        missing_mass: bool | None = None,
        missing_mass_at: Literal["zero-period", "last-mode"] | None = None,
        support_groups: Mapping[Any, Mapping[str, Any]] | None = None,
        correlation: Literal["full", "independent"] | Mapping[str, Number] | None = None,
    ) -> None:
        self._add("responses", name, keys_of(locals()))

    def add_combination(
        self,
        name: Name,
        *,
        loads: Mapping[Any, float] | None = None,
        responses: Mapping[Any, float] | None = None,
        histories: Mapping[Any, float] | None = None,
    ) -> None:
        self._add("combinations", name, keys_of(locals()))

    def add_history(self, name: Name, **keys: Any) -> None:
        """`keys` are those of docs/histories.md, as in `x={"file": "quake.AT2"}`."""
        self._add("histories", name, with_full_paths(keys))

    def add_capacity(
        self,
        name: Name,
        *,
        sections: Sequence[Name] | None = None,
        frames: Sequence[Name] | None = None,
        tension: Number | None = None,
        compression: Number | None = None,
        M2: Number | Numbers | None = None,
        M3: Number | Numbers | None = None,
        Pe2: Number | None = None,
        Pe3: Number | None = None,
        Cm2: Number | None = None,
        Cm3: Number | None = None,
    ) -> None:
        self._add("capacities", name, keys_of(locals()))

    def set_code(self, **keys: Any) -> None:
        """`keys` are those of docs/codes.md. The first call needs edition, site and system."""
        self._set("code", keys)

    def set_measured(
        self,
        *,
        sensors: Mapping[Any, Mapping[str, Any]] | None = None,
        modes: Sequence[Mapping[str, Any]] | None = None,
        file: FilePath | None = None,
        without: Sequence[int] | None = None,
        pairs: Mapping[Any, int] | None = None,
    ) -> None:
        """Set the keys that are given, and keep the others. docs/measuring.md explains them."""
        self._set("measured", with_full_paths(keys_of(locals())))

    def add_group(
        self,
        name: Name,
        *,
        nodes: Sequence[Name] | None = None,
        frames: Sequence[Name] | None = None,
        shells: Sequence[Name] | None = None,
    ) -> None:
        self._add("groups", name, keys_of(locals()))

    def assign(
        self,
        name: Name,
        *,
        section: Name | None = None,
        angle: Number | None = None,
        rigid_ends: Numbers | None = None,
        releases: Mapping[str, Sequence[str]] | None = None,
        support: Literal["fixed", "pinned"] | Sequence[str] | None = None,
        spring: Mapping[str, Number] | None = None,
        mass: Number | Mapping[str, Number] | None = None,
        diaphragm: Mapping[str, Any] | None = None,
        pier: bool | None = None,
        spandrel: bool | None = None,
        loads: ByName | None = None,
    ) -> None:
        """Give these to each member of the group `name`."""
        self._add("assign", name, keys_of(locals()))

    def set_mesh(
        self,
        file: FilePath,
        *,
        length: str | None = None,
        up: str | None = None,
        merge: Number | None = None,
        split: bool | None = None,
        floors: bool | None = None,
    ) -> None:
        """Point at a mesh, which is read at each run."""
        file = Path(file).absolute()
        self._set("mesh", keys_of(locals()))


def keys_of(arguments: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in arguments.items() if key not in ("self", "name")}


def with_full_paths(entry: Any) -> Any:
    """So that it still names the same files after a change of folder."""
    if isinstance(entry, list | tuple):
        return [with_full_paths(one) if isinstance(one, Mapping) else one for one in entry]
    if not isinstance(entry, Mapping):
        return entry
    if isinstance(entry.get("file"), str | os.PathLike):
        return {**entry, "file": Path(entry["file"]).absolute()}
    return {key: with_full_paths(one) for key, one in entry.items()}
