"""[assign]: sections, supports, masses, floors and loads given by group, written out for each member."""

from __future__ import annotations

from typing import Any

from femrs.common.messages import InputError, quoted
from femrs.common.units import UnitSystem
from femrs.inputs.model_file import Origins
from femrs.inputs.names import require, require_keys
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import Length
from femrs.inputs.validate import convert

EDGE_BEAMS = "To make beams of them, give their group a frame's section in a model that points at the mesh"
_OF_FRAMES = ("angle", "releases", "rigid_ends")
_LOADS: dict[str, Any] = {"nodes": schema.NodeLoad, "frames": schema.FrameLoad, "shells": schema.ShellLoad}
_CHANGED = ("frames", "shells", "supports", "springs", "masses", "diaphragms", "piers", "spandrels", "loads")


def assigned(data: dict[str, Any], units: UnitSystem, origins: Origins) -> dict[str, Any]:
    """`data` is not changed. Where groups overlap, the later entry wins; springs and loads add up."""
    rules = convert(data["assign"], dict[str, schema.Assignment], units, "assign")
    groups = convert(data.get("groups", {}), dict[str, schema.Members], units, "groups")
    require_keys(rules, groups, "group", "assign")
    tables = {key: table for key, table in data.items() if key != "assign"}
    made = ("nodes", "sections", *_CHANGED)
    for key in made:
        tables[key] = convert(data.get(key, {}), dict[str, Any], units, key)
    # Copied once, and then added to: a copy for each group would cost the square of their number.
    for case in dict.fromkeys(case for rule in rules.values() for case in rule.loads):
        entry = tables["loads"][case] = convert(tables["loads"].get(case, {}), dict[str, Any], units, "loads", case)
        for key in entry.keys() & _LOADS:
            entry[key] = convert(entry[key], dict[str, Any], units, "loads", case, key)
    for name, rule in rules.items():
        _Group(tables, name, groups[name], units, origins).take(rule, data["assign"][name])
    return {key: table for key, table in tables.items() if table or key not in made}


class _Group:
    def __init__(self, tables: dict[str, Any], name: str, group: schema.Members, units: UnitSystem, origins: Origins):
        self.tables, self.name, self.units, self.origins = tables, name, units, origins
        self.members = {"frames": list(map(str, group.frames)), "shells": list(map(str, group.shells))}
        nodes = list(map(str, group.nodes))
        for table, names in self.members.items():
            require(names, tables[table], table[:-1], "groups", name, table)
            for one in names:
                if not isinstance(entry := tables[table][one], dict) or not isinstance(entry.get("nodes"), list):
                    convert(entry, schema.Frame if table == "frames" else schema.Shell, units, table, one)
                nodes += map(str, entry["nodes"])
        require(nodes, tables["nodes"], "node", "groups", name, "nodes")
        self.members["nodes"] = list(dict.fromkeys(nodes))

    def having(self, table: str, *key: str) -> list[str]:
        if not self.members[table]:
            problem = f"the group has no {table} to take it. Remove it, or use another."
            if table == "frames" and "imported" in self.tables and not self.members["shells"]:
                problem += f" Lines along shells' edges were imported as markers. {EDGE_BEAMS}."
            raise InputError(problem, "assign", self.name, *key)
        return self.members[table]

    def put(self, table: str, name: str, entry: Any, key: str, replace: bool = False) -> None:
        if name in self.tables[table] and not replace:
            raise InputError(f"[{table}] has a {quoted(name)} already. Rename one.", "assign", self.name, key)
        self.tables[table][name] = entry
        self.origins[table, name] = ("assign", self.name, key)

    def take(self, rule: schema.Assignment, written: dict[str, Any]) -> None:
        tables = self.tables
        if rule.section is not None:
            require([rule.section], tables["sections"], "section", "assign", self.name, "section")
            section = tables["sections"][rule.section]
            shape = section.get("shape") if isinstance(section, dict) else None
            table = "shells" if str(shape).strip().lower() == "shell" else "frames"
            for name in self.having(table, "section"):
                tables[table][name] = tables[table][name] | {"section": written["section"]}
        for key in written.keys() & _OF_FRAMES:
            for name in self.having("frames", key):
                tables["frames"][name] = tables["frames"][name] | {key: written[key]}
        for key, table in (("support", "supports"), ("mass", "masses")):
            for node in self.having("nodes", key) if getattr(rule, key) is not None else ():
                self.put(table, node, written[key], key, replace=True)
        for node in self.having("nodes", "spring") if rule.spring is not None else ():
            self.put("springs", f"{self.name}/{node}", {"nodes": [node], "k": written["spring"]}, "spring")
        for key in ("pier", "spandrel"):
            if getattr(rule, key):
                self.put(f"{key}s", self.name, {table: self.members[table] for table in ("shells", "frames")}, key)
        if rule.diaphragm is not None:
            self.floors(written["diaphragm"])
        for case, load in written.get("loads", {}).items():
            self.load(case, load)

    def floors(self, floor: dict[str, Any]) -> None:
        """One for each level that the group's nodes lie on."""
        if floor.keys() & {"z", "nodes"}:
            raise InputError("the group gives its z and its nodes. Remove them.", "assign", self.name, "diaphragm")
        own = {node: self.tables["nodes"][node] for node in self.having("nodes", "diaphragm")}
        places = convert(own, dict[str, tuple[Length, Length, Length]], self.units, "nodes")
        tolerance = 1e-5 * max(max(along) - min(along) for along in zip(*places.values(), strict=True))
        levels: list[tuple[float, list[str]]] = []
        for node in sorted(places, key=lambda node: places[node][2]):
            if not levels or places[node][2] - levels[-1][0] > tolerance:
                levels.append((places[node][2], []))
            levels[-1][1].append(node)
        for z, nodes in levels:
            name = f"{self.name} z={z:.6g}" if len(levels) > 1 else self.name
            self.put("diaphragms", name, floor | {"nodes": nodes}, "diaphragm")

    def load(self, case: str, load: dict[str, Any]) -> None:
        """Forces go on each node, and loads by length or by area on each frame or shell."""
        place = ("assign", self.name, "loads", case)
        if self.members["shells"] and self.members["frames"] and load.keys() & {"wx", "wy", "wz"}:
            raise InputError("the group has frames and shells, so it is unclear which take it. Use another.", *place)
        spread = "shells" if self.members["shells"] or "pressure" in load else "frames"
        for table in ("nodes", spread):
            form = _LOADS[table]
            if own := {key: load[key] for key in form.__struct_fields__ if key in load}:
                added = convert(own, form, self.units, *place)
                loads = self.tables["loads"][case].setdefault(table, {})
                for name in self.having(table, "loads", case):
                    before = (
                        convert(loads[name], form, self.units, "loads", case, table, name) if name in loads else None
                    )
                    sums = {key: getattr(added, key) + getattr(before, key, 0) for key in own}
                    loads[name] = loads.get(name, {}) | sums
