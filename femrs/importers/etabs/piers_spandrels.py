"""Pier and spandrel labels. As in ETABS, a label gives a separate pier or spandrel on each storey."""

from __future__ import annotations

from collections import defaultdict

import networkx as nx
import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import format_list
from femrs.importers.csi import Tables
from femrs.importers.etabs.layout import AreaObject, Layout, LineObject

Member = LineObject | AreaObject
# Limits on the vertical component of a line's unit direction:
_MIN_PIER_RISE = 0.02
_MAX_SPANDREL_RISE = 0.98
_MAX_BEAM_RISE = np.sqrt(0.5)


def add_piers_and_spandrels(layout: Layout, tables: Tables) -> None:
    """Fill the `piers` and `spandrels` tables."""
    for name, members in _group_by_label(layout, "PIER").items():
        tables["piers"][name] = _list_elements(members)
    for name, members in _group_by_label(layout, "SPANDREL").items():
        runs = _split_into_runs(layout, members)
        for number, run in enumerate(runs, 1):
            tables["spandrels"][name if len(runs) == 1 else f"{name}:{number}"] = _list_elements(run)
        if len(runs) > 1:
            text = "A spandrel label on several runs of wall gives a spandrel for each"
            layout.log.note(text, members[0].record.line)


def note_unlabelled_coupling_beams(layout: Layout, tables: Tables) -> None:
    """Log the beams between walls that `[code.cracked]` will not recognise as coupling beams.

    It recognises a beam that has a spandrel label, or whose frames all have both ends on walls.
    """
    names = layout.joints.names
    on_walls = {names[joint] for area in layout.areas.values() if area.is_wall for joint in area.joints}
    labelled = {name for spandrel in tables["spandrels"].values() for name in spandrel.get("frames", ())}
    unrecognised = [
        line.name
        for line in layout.lines.values()
        if on_walls.issuperset(names[joint] for joint in line.ends)
        and abs(_compute_direction(layout, line)[2]) < _MAX_BEAM_RISE
        and labelled.isdisjoint(line.frames)
        and not all(on_walls.issuperset(tables["frames"][frame]["nodes"]) for frame in line.frames)
    ]
    if unrecognised:
        layout.log.note(
            "[code.cracked] treats beams between walls as ordinary beams, and not coupling beams, if they are divided "
            f"or offset and have no spandrel label: {format_list(unrecognised)}"
        )


def _group_by_label(layout: Layout, keyword: str) -> dict[str, list[Member]]:
    """Return the members with each "PIER" or "SPANDREL" label on each storey."""
    members: list[Member] = [*layout.lines.values(), *layout.areas.values()]
    groups = defaultdict(list)
    for member in members:
        if member.record.read_word(keyword, "NONE") == "NONE" or not _list_elements([member]):
            continue
        if _suits_label(layout, member, keyword):
            groups[f"{member.record.read_text(keyword)}@{member.storey.name}"].append(member)
        else:
            text = "Pier and spandrel labels on members whose orientation does not suit the label"
            layout.log.add_omission(text, member.record.line, changes_results=False)
    return groups


def _list_elements(members: list[Member]) -> dict[str, list[str]]:
    """Return the frames and the shells of these members, as the entry of a pier or a spandrel."""
    frames = [frame for member in members if isinstance(member, LineObject) for frame in member.frames]
    shells = [shell for member in members if isinstance(member, AreaObject) for shell in member.shells]
    return {kind: names for kind, names in (("frames", frames), ("shells", shells)) if names}


def _compute_direction(layout: Layout, member: Member) -> Array:
    """Return the unit vector along a line, or along a wall in plan."""
    if isinstance(member, AreaObject):
        return member.axes[0]
    start, end = layout.joints.get_xyz(member.ends)
    return (end - start) / np.linalg.norm(end - start)


def _suits_label(layout: Layout, member: Member, keyword: str) -> bool:
    """Return whether a member can be part of a pier, which needs a height, or of a spandrel, which needs a span."""
    if isinstance(member, AreaObject):
        return member.is_wall or (keyword == "PIER" and not member.is_horizontal)
    rise = abs(_compute_direction(layout, member)[2])
    return bool(rise > _MIN_PIER_RISE if keyword == "PIER" else rise < _MAX_SPANDREL_RISE)


def _split_into_runs(layout: Layout, members: list[Member]) -> list[list[Member]]:
    """Return the groups of members that touch each other and lie along one line in plan."""
    graph = nx.Graph()
    for index, member in enumerate(members):
        x, y, _ = _compute_direction(layout, member)
        heading = round(np.degrees(np.arctan2(y, x)) * 10) % 1800  # in tenths of a degree, in either sense
        graph.add_edges_from((index, (joint, heading)) for joint in member.joints)
    runs = [sorted(node for node in nodes if isinstance(node, int)) for nodes in nx.connected_components(graph)]
    return [[members[index] for index in run] for run in sorted(runs)]
