"""The `[assign]` table: properties, supports and loads given by group, copied to each member of the group."""

from __future__ import annotations

from typing import Any

from femrs.common.messages import InputError, quote
from femrs.common.units import UnitSystem
from femrs.inputs.model_file import Origins
from femrs.inputs.names import require_keys, require_names
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import Length
from femrs.inputs.validate import convert

EDGE_BEAMS_HINT = "To make them beams, assign a frame section to their group in a model that links to the mesh"
_FRAME_KEYS = ("angle", "releases", "rigid_ends")
_LOAD_TYPES: dict[str, Any] = {"nodes": schema.NodeLoad, "frames": schema.FrameLoad, "shells": schema.ShellLoad}
_EDITED_TABLES = ("frames", "shells", "supports", "springs", "masses", "diaphragms", "piers", "spandrels", "loads")
_LEVEL_TOLERANCE = 1e-5  # of a group's extent


def apply_assignments(data: dict[str, Any], units: UnitSystem, origins: Origins) -> dict[str, Any]:
    """Return new tables in which `[assign]` is written out for each member. `data` is not changed.

    Where groups overlap, the later entry wins, but springs and loads add up.
    """
    assignments = convert(data["assign"], dict[str, schema.Assignment], units, "assign")
    groups = convert(data.get("groups", {}), dict[str, schema.NamedGroup], units, "groups")
    require_keys(assignments, groups, "group", "assign")
    tables = {key: table for key, table in data.items() if key != "assign"}
    # `convert` makes shallow copies. Each table is copied once, since a copy for each group would take quadratic time.
    copied_tables = ("nodes", "sections", *_EDITED_TABLES)
    for key in copied_tables:
        tables[key] = convert(data.get(key, {}), dict[str, Any], units, key)
    for case in dict.fromkeys(case for assignment in assignments.values() for case in assignment.loads):
        entry = convert(tables["loads"].get(case, {}), dict[str, Any], units, "loads", case)
        tables["loads"][case] = entry
        for key in entry.keys() & _LOAD_TYPES:
            entry[key] = convert(entry[key], dict[str, Any], units, "loads", case, key)
    for name, assignment in assignments.items():
        _GroupAssigner(tables, name, groups[name], units, origins).apply(assignment, data["assign"][name])
    return {key: table for key, table in tables.items() if table or key not in copied_tables}


class _GroupAssigner:
    """Writes one group's assignment into the raw tables."""

    def __init__(
        self, tables: dict[str, Any], name: str, group: schema.NamedGroup, units: UnitSystem, origins: Origins
    ):
        self.tables = tables
        self.name = name
        self.units = units
        self.origins = origins
        self.members = {"frames": list(map(str, group.frames)), "shells": list(map(str, group.shells))}
        nodes = list(map(str, group.nodes))
        for table, elements in self.members.items():
            require_names(elements, tables[table], table.removesuffix("s"), "groups", name, table)
            for element in elements:
                entry = tables[table][element]
                if not isinstance(entry, dict) or not isinstance(entry.get("nodes"), list):
                    # The entry is malformed, and converting it raises the usual error.
                    convert(entry, schema.Frame if table == "frames" else schema.Shell, units, table, element)
                nodes += map(str, entry["nodes"])
        require_names(nodes, tables["nodes"], "node", "groups", name, "nodes")
        self.members["nodes"] = list(dict.fromkeys(nodes))

    def apply(self, assignment: schema.Assignment, raw: dict[str, Any]) -> None:
        """Apply an assignment. `raw` is the same entry as it was written, so that its values keep their units."""
        if assignment.section is not None:
            self._assign_section(assignment.section, raw["section"])
        frames = self.tables["frames"]
        for key in sorted(raw.keys() & _FRAME_KEYS):
            for name in self._get_members("frames", key):
                frames[name] = frames[name] | {key: raw[key]}
        for key, table in (("support", "supports"), ("mass", "masses")):
            if getattr(assignment, key) is not None:
                for node in self._get_members("nodes", key):
                    self._add_entry(table, node, raw[key], key, replace=True)
        if assignment.spring is not None:
            for node in self._get_members("nodes", "spring"):
                self._add_entry("springs", f"{self.name}/{node}", {"nodes": [node], "k": raw["spring"]}, "spring")
        for key in ("pier", "spandrel"):
            if getattr(assignment, key):
                elements = {table: self.members[table] for table in ("shells", "frames")}
                self._add_entry(f"{key}s", self.name, elements, key)
        if assignment.diaphragm is not None:
            self._add_diaphragms(raw["diaphragm"])
        for case, load in raw.get("loads", {}).items():
            self._add_load(case, load)

    def _get_members(self, table: str, *key: str) -> list[str]:
        """Return the group's nodes, frames or shells, or raise an InputError at `key` if it has none."""
        if not self.members[table]:
            problem = f"the group has no {table} to assign this to. Remove the key, or use another group."
            if table == "frames" and "imported" in self.tables and not self.members["shells"]:
                problem += f" Lines along the edges of shells were imported as markers. {EDGE_BEAMS_HINT}."
            raise InputError(problem, "assign", self.name, *key)
        return self.members[table]

    def _add_entry(self, table: str, name: str, entry: Any, key: str, replace: bool = False) -> None:
        """Add an entry to a table, and record the key of the assignment that created it."""
        if name in self.tables[table] and not replace:
            problem = f"[{table}] already has an entry named {quote(name)}. Rename that entry or the group."
            raise InputError(problem, "assign", self.name, key)
        self.tables[table][name] = entry
        self.origins[table, name] = ("assign", self.name, key)

    def _assign_section(self, name: str, raw_name: object) -> None:
        """Give a shell section to the group's shells, or any other section to its frames."""
        require_names([name], self.tables["sections"], "section", "assign", self.name, "section")
        section = self.tables["sections"][name]
        shape = section.get("shape") if isinstance(section, dict) else None
        table = "shells" if str(shape).strip().lower() == "shell" else "frames"
        for element in self._get_members(table, "section"):
            self.tables[table][element] = self.tables[table][element] | {"section": raw_name}

    def _add_diaphragms(self, diaphragm: dict[str, Any]) -> None:
        """Add one diaphragm for each level that the group's nodes lie on."""
        if diaphragm.keys() & {"z", "nodes"}:
            problem = "the group determines the diaphragm's z and nodes. Remove those keys."
            raise InputError(problem, "assign", self.name, "diaphragm")
        raw_xyz = {node: self.tables["nodes"][node] for node in self._get_members("nodes", "diaphragm")}
        xyz = convert(raw_xyz, dict[str, tuple[Length, Length, Length]], self.units, "nodes")
        tolerance = _LEVEL_TOLERANCE * max(max(axis) - min(axis) for axis in zip(*xyz.values(), strict=True))
        levels: list[tuple[float, list[str]]] = []
        for node in sorted(xyz, key=lambda node: xyz[node][2]):
            if not levels or xyz[node][2] - levels[-1][0] > tolerance:
                levels.append((xyz[node][2], []))
            levels[-1][1].append(node)
        for z, nodes in levels:
            name = f"{self.name} z={z:.6g}" if len(levels) > 1 else self.name
            self._add_entry("diaphragms", name, diaphragm | {"nodes": nodes}, "diaphragm")

    def _add_load(self, case: str, load: dict[str, Any]) -> None:
        """Add forces to each node, and distributed loads to each frame or shell."""
        place = ("assign", self.name, "loads", case)
        if self.members["shells"] and self.members["frames"] and load.keys() & {"wx", "wy", "wz"}:
            problem = "the group has both frames and shells, so it is unclear which are loaded. Use separate groups."
            raise InputError(problem, *place)
        element_table = "shells" if self.members["shells"] or "pressure" in load else "frames"
        for table in ("nodes", element_table):
            form = _LOAD_TYPES[table]
            components = {key: load[key] for key in form.__struct_fields__ if key in load}
            if not components:
                continue
            added = convert(components, form, self.units, *place)
            loads = self.tables["loads"][case].setdefault(table, {})
            for name in self._get_members(table, "loads", case):
                existing = convert(loads[name], form, self.units, "loads", case, table, name) if name in loads else None
                sums = {key: getattr(added, key) + getattr(existing, key, 0) for key in components}
                loads[name] = loads.get(name, {}) | sums
