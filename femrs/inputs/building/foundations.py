"""What the building stands on: supports, springs under rigid caps, and planes of isolators."""

from __future__ import annotations

import networkx as nx
from msgspec.structs import asdict, astuple

from femrs.common.messages import InputError, Place, listed, quoted
from femrs.inputs.building import schema
from femrs.inputs.building.members import Line
from femrs.inputs.building.model_writer import Draft
from femrs.inputs.building.soil_springs import active_length, footing_stiffness, pile_group_stiffness
from femrs.inputs.building.wall_segments import Leg
from femrs.inputs.names import require
from femrs.inputs.schema.core import DOFS

_CLEAR = 0.05  # metres
Foot = tuple[int, int]  # level and spot


def add_foundations(draft: Draft, legs: list[Leg], columns: list[Line]) -> set[str]:
    """Returns the nodes that they hold up. Whatever else reaches the base is fixed."""
    feet: dict[str, list[Foot]] = {}
    for level in sorted(draft.feet):
        for spot, names in draft.feet[level].items():
            for name in sorted(names):
                if name not in feet or feet[name][0][0] == level:
                    feet.setdefault(name, []).append((level, spot))
    founded: dict[Foot, str] = {}
    # Entries that say what they are under come first, and one that does not takes the rest.
    for name, entry, place in sorted(draft.entries("foundations"), key=lambda one: not getattr(one[1], "under", None)):
        if isinstance(entry, schema.Isolators):
            level = draft.levels.number(entry.level, (*place, "level"))
            _isolate(draft, entry, level, legs, columns, place)
            chosen = [(level, spot) for spot in draft.feet[level]]
        else:
            require(entry.under or (), feet, "entry of columns or walls", *place, "under")
            chosen = [foot for part in entry.under or feet for foot in feet[part]]
            chosen = list(dict.fromkeys(f for f in chosen if entry.under or (f[0] == 0 and f not in founded)))
            _found(draft, name, entry, chosen, place)
        if not chosen:
            raise InputError('nothing is left for it to hold. Say what it is "under", or remove it.', *place)
        for foot in chosen:
            if founded.setdefault(foot, name) != name:
                problem = f"foundation {quoted(founded[foot])} is already under {draft.label(foot[1], foot[0])}."
                raise InputError(f"{problem} Put parts that meet on one foundation.", *place)
    typed = {*draft.model.supports, *(one.nodes[0] for one in draft.model.springs.values() if len(one.nodes) == 1)}
    rest = [draft.on_level[0][spot] for spot in draft.feet[0] if (0, spot) not in founded]
    for node in (rest := [node for node in rest if node not in typed]):
        draft.add("supports", node, "fixed", ("building", "base"))
    if rest and any(not isinstance(entry, schema.Isolators) for entry in draft.model.foundations.values()):
        draft.log.note(f"No foundation is under {listed(rest)}, which are fixed.")
    return {*typed, *rest, *(draft.on_level[level][spot] for level, spot in founded)}


def _found(draft: Draft, name: str, entry: schema.Bearing, feet: list[Foot], place: Place) -> None:
    if not isinstance(entry, schema.Capped):
        for level, spot in feet:
            if draft.on_level[level][spot] not in draft.tables.get("supports", ()):
                draft.add("supports", draft.on_level[level][spot], type(entry).__name__.lower(), place)
        return
    k = {dof: float(value) for dof, value in zip(DOFS, _stiffness(draft, entry, place), strict=True) if value}
    # One cap for each column, and one for each wall with all that touches it.
    graph = nx.Graph()
    graph.add_nodes_from(feet)
    for level, spot in feet:
        walls = {""} if entry.shared else draft.model.walls.keys() & draft.feet[level][spot]
        graph.add_edges_from(((level, spot), (level, f"{wall} cap")) for wall in walls)
    order = {foot: index for index, foot in enumerate(feet)}
    for part in nx.connected_components(graph):
        cap = sorted((foot for foot in part if foot in order), key=order.__getitem__)
        level, xy = cap[0][0], draft.plan.xy(spot for _, spot in cap)
        middle = draft.plan.spot(*(xy.min(axis=0) + xy.max(axis=0)) / 2)
        # Something else may stand at the cap's middle, as a column does within a ring of walls.
        foreign = middle in draft.on_level[level] and (level, middle) not in cap
        node = draft.node(middle, level, place, drop=_CLEAR * draft.metre if foreign else 0.0)
        label = f"{name} {draft.label(middle, level)}"
        if isinstance(entry, schema.Footing) and (xy.max(axis=0) - xy.min(axis=0) > entry.size).any():
            draft.log.warn(f'Footing "{label}" is smaller than what stands on it. Its size is [along X, along Y].')
        draft.add("springs", label, {"nodes": [node], "k": k, **_damping(entry)}, place)
        if len(nodes := list(dict.fromkeys([node, *(draft.on_level[level][spot] for _, spot in cap)]))) > 1:
            draft.add("rigid_links", label, {"nodes": nodes}, place)


def _damping(entry: schema.Capped | schema.Isolators) -> dict[str, object]:
    dashpots = {"c": {dof: float(c) for dof, c in asdict(entry.c).items() if c}} if entry.c else {}
    return {**dashpots, **({} if entry.damping is None else {"damping": float(entry.damping)})}


def _stiffness(draft: Draft, entry: schema.Capped, place: Place) -> list[float]:
    if isinstance(entry, schema.OnSprings):
        return list(astuple(entry.k))
    if isinstance(entry, schema.Footing):
        return footing_stiffness(entry)
    assert isinstance(entry, schema.Piles)
    require([entry.material], draft.model.materials, "material", *place, "material")
    if entry.spacing < 2 * entry.diameter:
        raise InputError("the formulas need piles two diameters apart or more.", *place, "spacing")
    if entry.length < 5 * entry.diameter:
        raise InputError('the formulas need piles five diameters long or more. Use "springs".', *place, "length")
    modulus = draft.model.materials[entry.material].E
    if entry.length < (needed := active_length(entry, modulus)):
        draft.log.warn(
            f'The piles of "{place[1]}" are shorter than the {needed:.3g} {draft.units.length} over which they bend, '
            "so their sway stiffness is overstated."
        )
    if min(entry.count) == 1:
        draft.log.warn(f'The piles of "{place[1]}" are in one row, so the cap turns and their sway is understated.')
    return pile_group_stiffness(entry, modulus)


def _isolate(
    draft: Draft, entry: schema.Isolators, level: int, legs: list[Leg], columns: list[Line], place: Place
) -> None:
    """One isolator under each column, and under each end and corner of a wall."""
    k = {dof: float(value) for dof, value in asdict(entry.k).items() if value}
    if not k.keys() >= {"ux", "uy", "uz"}:
        raise InputError("an isolator needs stiffness in ux, uy and uz. Give all three.", *place, "k")
    spots = [column.ends[0] for column in columns if column.level == level + 1]
    spots += [
        end
        for leg in legs
        if leg.storey == level + 1
        for ends in (leg.ends, *(h.ends for h in leg.holes))
        for end in ends
    ]
    spots = [spot for spot in dict.fromkeys(spots) if spot in draft.feet[level]]
    for spot in spots:
        if level and not draft.has_node(spot, level, 0.0, from_below=True):
            problem = f"no column or wall stands under the isolator at {draft.label(spot, level)}. Add one."
            raise InputError(problem, *place, "level")
        nodes = [draft.node(spot, level, place, from_below=True)] if level else []
        draft.add(
            "springs",
            f"{place[1]} {draft.label(spot, level)}",
            {"nodes": [*nodes, draft.on_level[level][spot]], "k": k, **_damping(entry)},
            place,
        )
    damped = "" if _damping(entry) else " and with the damping of the modes"
    draft.log.note(f'"{place[1]}" has {len(spots)} isolators, linear{damped}.')
    if draft.model.analysis.p_delta:
        draft.log.note("P-delta leaves out the moment of the weight across the isolators, which have no height.")
