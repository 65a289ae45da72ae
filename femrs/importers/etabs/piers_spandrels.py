"""Pier and spandrel labels, which ETABS reports storey by storey."""

from __future__ import annotations

from collections import defaultdict

import networkx as nx
import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import listed
from femrs.importers.csi import Tables
from femrs.importers.etabs.layout import Area, Layout, Line

Member = Line | Area


def add_labels(layout: Layout, tables: Tables) -> None:
    members: list[Member] = [*layout.lines.values(), *layout.areas.values()]
    for key, table in (("PIER", "piers"), ("SPANDREL", "spandrels")):
        labelled: dict[str, list[Member]] = defaultdict(list)
        for member in members:
            if member.record.word(key, "NONE") != "NONE" and (
                member.pieces if isinstance(member, Line) else member.shells
            ):
                if _suits(layout, member, key):
                    labelled[f"{member.record.text(key)}@{member.storey.name}"].append(member)
                else:
                    text = "Pier and spandrel labels on members that do not lie that way"
                    layout.account.left_out(text, member.record.line, changes_results=False)
        for name, group in labelled.items():
            runs = _runs(layout, group) if key == "SPANDREL" else [group]
            for number, run in enumerate(runs, 1):
                frames = [piece for one in run if isinstance(one, Line) for piece in one.pieces]
                shells = [shell for one in run if isinstance(one, Area) for shell in one.shells]
                entry = {kind: names for kind, names in (("frames", frames), ("shells", shells)) if names}
                tables[table][name if len(runs) == 1 else f"{name}:{number}"] = entry
            if len(runs) > 1:
                layout.account.note(
                    "A spandrel label on several runs of wall gives a spandrel for each", group[0].record.line
                )


def note_unlabelled_couplers(layout: Layout, tables: Tables) -> None:
    """Cracking knows a coupling beam by its label, or as one frame with both ends on walls."""
    on_walls = {layout.joints.names[joint] for area in layout.areas.values() if area.is_wall for joint in area.joints}
    labelled = {name for spandrel in tables["spandrels"].values() for name in spandrel.get("frames", ())}
    found = [
        line.name
        for line in layout.lines.values()
        if on_walls.issuperset(layout.joints.names[joint] for joint in line.ends)
        and abs(_direction(layout, line)[2]) < np.sqrt(0.5)
        and labelled.isdisjoint(line.pieces)
        and not all(on_walls.issuperset(tables["frames"][piece]["nodes"]) for piece in line.pieces)
    ]
    if found:
        text = "Beams between walls that are divided or offset, with no spandrel label, are ordinary beams"
        layout.account.note(f"{text} to [code.cracked], and not coupling beams: {listed(found)}")


def _direction(layout: Layout, member: Member) -> Array:
    """Of a line; of a wall, in plan."""
    if isinstance(member, Area):
        return member.axes[0]
    run = np.diff(layout.joints.xyz(member.ends), axis=0)[0]
    return run / np.linalg.norm(run)


def _suits(layout: Layout, member: Member, key: str) -> bool:
    if isinstance(member, Area):
        return member.is_wall or (key == "PIER" and not member.is_level)
    rise = abs(_direction(layout, member)[2])
    return bool(rise > 0.02 if key == "PIER" else rise < 0.98)


def _runs(layout: Layout, members: list[Member]) -> list[list[Member]]:
    """Those that touch, and lie along one line in plan."""
    graph = nx.Graph()
    for index, member in enumerate(members):
        x, y, _ = _direction(layout, member)
        heading = round(np.degrees(np.arctan2(y, x)) * 10) % 1800
        graph.add_edges_from((index, (joint, heading)) for joint in member.joints)
    parts = sorted(sorted(one for one in part if isinstance(one, int)) for part in nx.connected_components(graph))
    return [[members[index] for index in part] for part in parts]
