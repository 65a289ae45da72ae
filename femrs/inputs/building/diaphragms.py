"""Each floor as a diaphragm, with its loads passed to what holds it up."""

from __future__ import annotations

from typing import Any

from femrs.common.messages import InputError, quoted
from femrs.inputs.building.floors import Slab
from femrs.inputs.building.gravity import Gravity
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.plan import Segment
from femrs.inputs.building.tributary import Bearers


def add_floor(
    draft: Draft,
    gravity: Gravity,
    slab: Slab,
    cells: list[list[int]],
    beams: list[tuple[str, Segment]],
    untied: set[int],
    name: str,
) -> None:
    """`cells` are its mesh, if it has one. A rigid floor leaves the spots in `untied` free."""
    bearers, nodes = _bearers(draft, slab, beams, cells), draft.on_level[slab.level]
    uprights = slab.held(draft, sorted(draft.feet[slab.level]))
    # A floor on the supports themselves is no storey, and to tie them would leave their reactions undecided.
    if not slab.level and uprights and all(nodes[spot] in draft.tables.get("supports", ()) for spot in uprights):
        gravity.add(slab, bearers, at_nodes=True)
        return
    entry: dict[str, Any] = {"z": draft.levels.z[slab.level], **gravity.add(slab, bearers, at_nodes=bool(cells))}
    entry["outline"] = [list(xy) for xy in slab.polygon.exterior.coords[:-1]]
    if not slab.is_rigid:
        entry["rigid"], untied = False, set()
    entry["nodes"] = [nodes[spot] for spot in slab.held(draft, list(nodes)) if spot not in untied]
    draft.add("diaphragms", name, entry, slab.origin)


def _bearers(draft: Draft, slab: Slab, beams: list[tuple[str, Segment]], cells: list[list[int]]) -> Bearers:
    level, nodes = slab.level, draft.on_level[slab.level]
    under = slab.held(draft, sorted(draft.feet[level] if level == 0 or level in draft.isolated else draft.heads[level]))
    on_floor = set(slab.held(draft, [end for _, ends in beams for end in ends]))
    beams = [beam for beam in beams if on_floor.issuperset(beam[1])]
    if not under and not beams:
        name = quoted(draft.levels.names[level])
        problem = f"nothing holds the floor up on level {name}: no column, wall or beam is under it."
        raise InputError(f"{problem} Add some, or mend its outline or storeys.", *slab.origin)
    if cells:
        return Bearers({spot: nodes[spot] for cell in cells for spot in cell}, [], cells)
    return Bearers({spot: nodes[spot] for spot in under}, beams, [])
