"""Foundations: supports, springs under rigid caps, and planes of isolators."""

from __future__ import annotations

from msgspec.structs import asdict, astuple

from femrs.common.messages import InputError, Place, format_list, quote
from femrs.inputs.building import schema
from femrs.inputs.building.connected_groups import find_connected_groups
from femrs.inputs.building.members import MemberLine
from femrs.inputs.building.model_writer import ModelWriter
from femrs.inputs.building.soil_springs import (
    compute_active_length,
    compute_footing_stiffness,
    compute_pile_group_stiffness,
)
from femrs.inputs.building.wall_segments import WallLeg
from femrs.inputs.names import require_names
from femrs.inputs.schema.core import DOFS

_CAP_NODE_DROP = 0.05  # m
BasePoint = tuple[int, int]  # the level and the point at which a column or a wall starts


def add_foundations(writer: ModelWriter, legs: list[WallLeg], columns: list[MemberLine]) -> set[str]:
    """Write the foundations, fix whatever else reaches the base, and return all the supported nodes."""
    bases_by_entry = _find_bases(writer)
    foundation_at: dict[BasePoint, str] = {}
    # Entries with `under` come first, so that an entry without it takes the rest.
    entries = sorted(writer.iterate_entries("foundations"), key=lambda item: not getattr(item[1], "under", None))
    for name, entry, place in entries:
        if isinstance(entry, schema.Isolators):
            level = writer.levels.find_level(entry.level, (*place, "level"))
            _add_isolators(writer, name, entry, level, legs, columns)
            bases = [(level, point) for point in writer.bottoms[level]]
        else:
            require_names(entry.under or (), bases_by_entry, "entry of columns or walls", *place, "under")
            bases = list(dict.fromkeys(base for part in entry.under or bases_by_entry for base in bases_by_entry[part]))
            if not entry.under:
                bases = [(level, point) for level, point in bases if level == 0 and (level, point) not in foundation_at]
            if isinstance(entry, schema.CappedFoundation):
                _add_caps(writer, name, entry, bases)
            else:
                _add_supports(writer, "fixed" if isinstance(entry, schema.Fixed) else "pinned", bases, place)
        if not bases:
            raise InputError('nothing is left for this foundation to support. Give "under", or remove it.', *place)
        for level, point in bases:
            other = foundation_at.setdefault((level, point), name)
            if other != name:
                problem = f"foundation {quote(other)} is already under {writer.format_point(point, level)}."
                raise InputError(f"{problem} Put parts that meet on one foundation.", *place)

    ground_springs = [spring for spring in writer.model.springs.values() if len(spring.nodes) == 1]
    user_supported = {*writer.model.supports, *(spring.nodes[0] for spring in ground_springs)}
    remaining = [writer.level_nodes[0][point] for point in writer.bottoms[0] if (0, point) not in foundation_at]
    fixed_nodes = [node for node in remaining if node not in user_supported]
    for node in fixed_nodes:
        writer.add_entry("supports", node, "fixed", ("building", "base"))
    if fixed_nodes and any(not isinstance(entry, schema.Isolators) for entry in writer.model.foundations.values()):
        writer.log.note(f"No foundation is under {format_list(fixed_nodes)}, which are fixed.")
    return {*user_supported, *fixed_nodes, *(writer.level_nodes[level][point] for level, point in foundation_at)}


def _find_bases(writer: ModelWriter) -> dict[str, list[BasePoint]]:
    """Return, for each entry of columns or walls, its points on the lowest level that it reaches."""
    bases: dict[str, list[BasePoint]] = {}
    lowest_levels: dict[str, int] = {}
    for level in sorted(writer.bottoms):
        for point, names in writer.bottoms[level].items():
            for name in sorted(names):
                if lowest_levels.setdefault(name, level) == level:
                    bases.setdefault(name, []).append((level, point))
    return bases


def _add_supports(writer: ModelWriter, support: str, bases: list[BasePoint], place: Place) -> None:
    """Write a support at each point that does not have one already."""
    for level, point in bases:
        node = writer.level_nodes[level][point]
        if node not in writer.tables.get("supports", ()):
            writer.add_entry("supports", node, support, place)


def _add_caps(writer: ModelWriter, name: str, entry: schema.CappedFoundation, bases: list[BasePoint]) -> None:
    """Write each cap as a ground spring at its middle, with a rigid link to the nodes that stand on it."""
    place = ("foundations", name)
    k = {dof: float(value) for dof, value in zip(DOFS, _compute_stiffness(writer, name, entry), strict=True) if value}
    for cap in _group_into_caps(writer, bases, entry.shared):
        level = cap[0][0]
        xy = writer.plan.get_xy(point for _, point in cap)
        middle = writer.plan.add_point(*(xy.min(axis=0) + xy.max(axis=0)) / 2)
        # Something else may stand at the middle, such as a column within a ring of walls. The cap must not join it.
        is_occupied = middle in writer.level_nodes[level] and (level, middle) not in cap
        node = writer.add_node(middle, level, place, drop=_CAP_NODE_DROP * writer.metre if is_occupied else 0.0)
        cap_name = f"{name} {writer.format_point(middle, level)}"
        if isinstance(entry, schema.Footing) and (xy.max(axis=0) - xy.min(axis=0) > entry.size).any():
            writer.log.warn(f'Footing "{cap_name}" is smaller than what stands on it. Its size is [along X, along Y].')
        writer.add_entry("springs", cap_name, {"nodes": [node], "k": k, **_build_damping_keys(entry)}, place)
        nodes = list(dict.fromkeys([node, *(writer.level_nodes[level][point] for _, point in cap)]))
        if len(nodes) > 1:
            writer.add_entry("rigid_links", cap_name, {"nodes": nodes}, place)


def _group_into_caps(writer: ModelWriter, bases: list[BasePoint], shared: bool) -> list[list[BasePoint]]:
    """Return one cap for each column, and one for each wall with all that touches it; or one for all, if `shared`."""
    pairs: list[tuple[object, object]] = [(base, base) for base in bases]
    # The points of each wall are connected through one extra vertex.
    for level, point in bases:
        walls = {""} if shared else writer.model.walls.keys() & writer.bottoms[level][point]
        pairs += [((level, point), (level, f"{wall} cap")) for wall in walls]
    order = {base: index for index, base in enumerate(bases)}
    return [sorted(order.keys() & part, key=lambda base: order[base]) for part in find_connected_groups(pairs)]


def _build_damping_keys(entry: schema.CappedFoundation | schema.Isolators) -> dict[str, object]:
    """Return the `c` and `damping` of a foundation's springs, where the entry has them."""
    keys: dict[str, object] = {}
    if entry.c:
        keys["c"] = {dof: float(c) for dof, c in asdict(entry.c).items() if c}
    if entry.damping is not None:
        keys["damping"] = float(entry.damping)
    return keys


def _compute_stiffness(writer: ModelWriter, name: str, entry: schema.CappedFoundation) -> list[float]:
    """Return the stiffness of one cap in each of the six DOFs."""
    if isinstance(entry, schema.OnSprings):
        return list(astuple(entry.k))
    if isinstance(entry, schema.Footing):
        return compute_footing_stiffness(entry)
    assert isinstance(entry, schema.Piles)
    place = ("foundations", name)
    require_names([entry.material], writer.model.materials, "material", *place, "material")
    if entry.spacing < 2 * entry.diameter:
        raise InputError("the formulas need piles at least two diameters apart.", *place, "spacing")
    if entry.length < 5 * entry.diameter:
        raise InputError('the formulas need piles at least five diameters long. Use "springs".', *place, "length")
    modulus = writer.model.materials[entry.material].E
    active_length = compute_active_length(entry, modulus)
    if entry.length < active_length:
        writer.log.warn(
            f'The piles of "{name}" are shorter than the {active_length:.3g} {writer.units.length} over which they '
            "bend, so their lateral stiffness is overestimated."
        )
    if min(entry.count) == 1:
        writer.log.warn(
            f'The piles of "{name}" are in one row, so the cap rotates and its lateral displacement is underestimated.'
        )
    return compute_pile_group_stiffness(entry, modulus)


def _add_isolators(
    writer: ModelWriter, name: str, entry: schema.Isolators, level: int, legs: list[WallLeg], columns: list[MemberLine]
) -> None:
    """Write one isolator under each column, and under each end and corner of a wall."""
    place = ("foundations", name)
    k = {dof: float(value) for dof, value in asdict(entry.k).items() if value}
    if not k.keys() >= {"ux", "uy", "uz"}:
        raise InputError("an isolator needs stiffness in ux, uy and uz. Give all three.", *place, "k")
    points = [column.ends[0] for column in columns if column.level == level + 1]
    for leg in legs:
        if leg.storey == level + 1:
            points += [*leg.ends, *(end for opening in leg.openings for end in opening.ends)]
    points = [point for point in dict.fromkeys(points) if point in writer.bottoms[level]]
    for point in points:
        nodes = [writer.level_nodes[level][point]]
        if level > 0:
            if not writer.has_node(point, level, 0.0, under_isolator=True):
                problem = (
                    f"no column or wall stands under the isolator at {writer.format_point(point, level)}. Add one."
                )
                raise InputError(problem, *place, "level")
            nodes.insert(0, writer.add_node(point, level, place, from_below=True))
        spring = {"nodes": nodes, "k": k, **_build_damping_keys(entry)}
        writer.add_entry("springs", f"{name} {writer.format_point(point, level)}", spring, place)
    damping_text = "" if _build_damping_keys(entry) else " and have no damping beyond the modal damping ratio"
    writer.log.note(f'"{name}" has {len(points)} isolators, which are linear{damping_text}.')
    if writer.model.analysis.p_delta:
        writer.log.note("P-delta leaves out the moment of the weight across the isolators, which have no height.")
