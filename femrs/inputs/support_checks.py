"""Support groups: which supports belong to each, and checks of the cases that excite or displace them."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

from femrs.common.messages import InputError, Place, format_list, quote
from femrs.inputs.model_file import Origins
from femrs.inputs.names import require_keys, require_names
from femrs.inputs.schema.core import DOFS, PlainModel, Response
from femrs.inputs.schema.histories import GroupRecords, History
from femrs.inputs.schema.support_groups import Coherency, GroupExcitation, Region, SupportGroup

MAX_GROUPS = 50
_TABLE = "support_groups"
_REGION_TOLERANCE = 1e-9  # of a coordinate
_X, _Y, _Z = range(3)


def resolve_foundations(
    groups: dict[str, SupportGroup], foundations: Collection[str], tables: dict[str, Any], origins: Origins
) -> None:
    """Replace the foundations of each support group by their nodes, in a building's expanded `tables`."""
    for name, group in groups.items():
        require_names(group.foundations, foundations, "foundation", _TABLE, name, "foundations")
        nodes = list(map(str, group.nodes))
        for foundation in group.foundations:
            foundation_nodes = _find_foundation_nodes(foundation, tables, origins)
            if not foundation_nodes:
                problem = f"{quote(foundation)} does not stand on the ground. Name the foundation that does."
                raise InputError(problem, _TABLE, name, "foundations")
            nodes += foundation_nodes
        if tables[_TABLE][name].pop("foundations", None):
            tables[_TABLE][name]["nodes"] = nodes


def _find_foundation_nodes(foundation: str, tables: dict[str, Any], origins: Origins) -> list[str]:
    """Return the nodes of the supports and ground springs that a foundation generated."""
    generated = [place for place, origin in origins.items() if origin[:2] == ("foundations", foundation)]
    supported_nodes = [str(key) for table, key in generated if table == "supports"]
    spring_nodes = [tables["springs"][key]["nodes"] for table, key in generated if table == "springs"]
    return supported_nodes + [nodes[0] for nodes in spring_nodes if len(nodes) == 1]


def find_grounded_dofs(model: PlainModel) -> dict[str, set[str]]:
    """Return, by node, the DOFs that a support or a spring connects to the ground."""
    grounded = {node: set(support.dofs) for node, support in model.supports.items()}
    for spring in model.springs.values():
        if len(spring.nodes) == 1:
            grounded.setdefault(spring.nodes[0], set()).update(dof for dof in DOFS if getattr(spring.k, dof))
    return {node: dofs for node, dofs in grounded.items() if dofs}


def find_group_nodes(model: PlainModel) -> dict[str, list[str]]:
    """Return the nodes of each support group, and check that no support is in two groups."""
    if len(model.support_groups) > MAX_GROUPS:
        raise InputError(f"the limit is {MAX_GROUPS} groups. Merge groups that have the same motion.", _TABLE)
    grounded = find_grounded_dofs(model)
    nodes_by_group = {}
    group_of_node: dict[str, str] = {}
    for name, group in model.support_groups.items():
        nodes_by_group[name] = _select_nodes(model, name, group, grounded)
        for node in nodes_by_group[name]:
            if group_of_node.setdefault(node, name) != name:
                problem = f"the support at {quote(node)} is in group {quote(group_of_node[node])} too."
                raise InputError(f"{problem} Put it in one group only.", _TABLE, name)
    return nodes_by_group


def _select_nodes(model: PlainModel, name: str, group: SupportGroup, grounded: Collection[str]) -> list[str]:
    """Return the nodes that one group lists, followed by the grounded nodes in its region."""
    # A building's foundations have been replaced by their nodes, so any that remain do not exist.
    require_names(group.foundations, (), "foundation", _TABLE, name, "foundations")
    require_names(group.nodes, model.nodes, "node", _TABLE, name, "nodes")
    for node in group.nodes:
        if node not in grounded:
            problem = f"node {quote(node)} has no support and no spring to the ground. Give it one, or remove it."
            raise InputError(problem, _TABLE, name, "nodes")
    nodes = list(map(str, group.nodes))
    if group.within:
        inside = [str(node) for node in grounded if _is_within(model.nodes[node], group.within)]
        if not inside:
            raise InputError(
                "no support lies in this region. Check the limits and their units.", _TABLE, name, "within"
            )
        nodes += inside
    if not nodes:
        raise InputError("the group is empty. Give nodes, foundations or within.", _TABLE, name)
    return list(dict.fromkeys(nodes))


def _is_within(xyz: tuple[float, ...], region: Region) -> bool:
    for coordinate, limits in zip(xyz, (region.x, region.y, region.z), strict=True):
        tolerance = _REGION_TOLERANCE * abs(coordinate)
        if limits is not None and not min(limits) - tolerance <= coordinate <= max(limits) + tolerance:
            return False
    return True


def find_ungrouped_supports(model: PlainModel, axis: int) -> list[str]:
    """Return the nodes that are grounded along an axis (0, 1 or 2), but belong to no support group."""
    grouped = {node for nodes in find_group_nodes(model).values() for node in nodes}
    return [node for node, dofs in find_grounded_dofs(model).items() if DOFS[axis] in dofs and node not in grouped]


def find_response_axes(response: Response) -> list[int]:
    """Return the global axes (0, 1 or 2) along which a response-spectrum case excites the supports."""
    angle = (response.angle or 0) % 180
    axes = [_X, _Y]
    if response.directional == "single" and angle in (0, 90):
        axes = [_X] if angle == 0 else [_Y]
    if response.vertical is not None:
        axes.append(_Z)
    return axes


def find_history_axes(groups: Iterable[GroupRecords], angle: float) -> list[int]:
    """Return the global axes (0, 1 or 2) that the groups' records excite, once rotated by `angle` degrees."""
    components = {axis for group in groups for axis, key in enumerate("xyz") if getattr(group, key)}
    horizontal = components - {_Z}
    quarter_turns = angle / 90
    if quarter_turns % 1 == 0:
        horizontal = {(axis + int(quarter_turns)) % 2 for axis in horizontal}
    elif horizontal:
        horizontal = {_X, _Y}
    return sorted(horizontal | (components & {_Z}))


def check_supports(model: PlainModel) -> None:
    """Check the support groups, and every load case, response and history that moves supports."""
    nodes_by_group = find_group_nodes(model)
    for name, case in model.loads.items():
        if case.moves_supports:
            _check_classical_damping(model, ("loads", name))
            _check_imposed_displacements(model, name, nodes_by_group)
            _check_not_used_as_forces(model, name)
    for name, response in model.responses.items():
        if response.support_groups:
            _check_response(model, response, ("responses", name))
        elif response.correlation:
            problem = "correlation applies between support groups, and the response names none."
            raise InputError(f"{problem} Add support_groups, or remove this key.", "responses", name, "correlation")
    for name, history in model.histories.items():
        if any(motion.support_groups for motion in (history, *history.motions)):
            _check_history(model, history, ("histories", name))


def _check_imposed_displacements(model: PlainModel, name: str, nodes_by_group: dict[str, list[str]]) -> None:
    """Check that a load case displaces only DOFs that are connected to the ground."""
    case = model.loads[name]
    grounded = find_grounded_dofs(model)
    require_keys(case.supports, model.nodes, "node", "loads", name, "supports")
    require_keys(case.support_groups, nodes_by_group, "support group", "loads", name, _TABLE)
    for table, displacements in (("supports", case.supports), (_TABLE, case.support_groups)):
        for key, displacement in displacements.items():
            nodes = nodes_by_group[key] if table == _TABLE else [key]
            grounded_dofs = {dof for node in nodes for dof in grounded.get(node, ())}
            # Several supports rotate as one rigid body, which displaces them even if they are pinned.
            checked_dofs = DOFS[:3] if len(nodes) > 1 else DOFS
            for dof in checked_dofs:
                if getattr(displacement, dof) and dof not in grounded_dofs:
                    problem = (
                        f"no support or ground spring restrains {quote(key)} in {dof}, so the ground cannot move it. "
                        "Add a restraint, or remove this key."
                    )
                    raise InputError(problem, "loads", name, table, key, dof)


def _check_not_used_as_forces(model: PlainModel, name: str) -> None:
    """Check that a load case which moves supports is not used as a gravity load or as a time-varying load."""
    case_lists: dict[Place, Collection[str]] = {}
    if model.analysis.p_delta and isinstance(model.analysis.p_delta.value, dict):
        case_lists["analysis", "p_delta"] = model.analysis.p_delta.value
    if model.code and model.code.gravity_loads:
        case_lists["code", "gravity_loads"] = model.code.gravity_loads
    for key, history in model.histories.items():
        case_lists["histories", key, "loads"] = history.loads
    for place, cases in case_lists.items():
        if name in cases:
            problem = f"case {quote(name)} moves supports, and only forces can act here."
            raise InputError(f"{problem} Put the forces in a case of their own.", *place, name)


def _check_classical_damping(model: PlainModel, place: Place) -> None:
    if model.has_nonclassical_damping:
        problem = "supports cannot move separately in a model with dashpots, dampers or damping by material."
        raise InputError(f"{problem} Remove those, and give [analysis] damping.", *place)


def _check_excited_groups(model: PlainModel, names: Collection[str], axes: Collection[int], place: Place) -> None:
    """Check that a case gives a motion to every support group, and that the groups cover the excited supports."""
    place = (*place, _TABLE)
    _check_classical_damping(model, place)
    if model.code:
        problem = "a [code] designs for one ground motion, and has no rule for multi-support excitation."
        raise InputError(f"{problem} Use a model without [code].", *place)
    for name in names:
        require_names([name], model.support_groups, "support group", *place, name)
    if missing := [name for name in model.support_groups if name not in names]:
        raise InputError(f"no motion is given for these groups: {format_list(missing)}. Add an entry for each.", *place)
    for axis in axes:
        if nodes := find_ungrouped_supports(model, axis):
            problem = (
                f"the ground moves along {'XYZ'[axis]}, and these supports restrain {DOFS[axis]} but are in no group: "
                f"{format_list(nodes)}. Put each in one of [support_groups]."
            )
            raise InputError(problem, *place)


def _check_response(model: PlainModel, response: Response, place: Place) -> None:
    _check_excited_groups(model, response.support_groups, find_response_axes(response), place)
    if response.correlation is None:
        problem = (
            "the correlation between the groups' motions is missing. "
            'Add correlation = "full", "independent", or a table such as { wave_velocity = "800 m/s", wave_angle = 0 }.'
        )
        raise InputError(problem, *place)
    correlation = response.correlation.value
    has_coherency = isinstance(correlation, Coherency)
    allowed_rules = ("cqc",) if has_coherency else ("cqc", "srss")
    if response.modal not in allowed_rules:
        subject = "a coherency model" if has_coherency else "multi-support excitation"
        raise InputError(f'"{response.modal}" is not defined for {subject}. Use modal = "cqc".', *place, "modal")
    if has_coherency:
        for pair in (("incoherence", "shear_velocity"), ("wave_velocity", "wave_angle")):
            for key, other in (pair, pair[::-1]):
                if getattr(correlation, key) is not None and getattr(correlation, other) is None:
                    raise InputError(f"this key needs {other} too. Add it.", *place, "correlation", key)
    for name, group in response.support_groups.items():
        _check_group_excitation(model, response, group, has_coherency, (*place, _TABLE, name))


def _check_group_excitation(
    model: PlainModel, response: Response, group: GroupExcitation, has_coherency: bool, place: Place
) -> None:
    """Check the spectra and the peak displacements of one support group in a response."""
    spectra = group.list_spectra(response.spectrum, response.vertical)
    displacements = group.displacements
    if group.vertical is not None and response.vertical is None:
        raise InputError("the response has no vertical spectrum for this one to replace. Add one.", *place, "vertical")
    if displacements[_Z] and response.vertical is None:
        raise InputError("z needs a vertical spectrum in the response. Add one.", *place, "displacement")
    for key, spectrum in zip(("spectrum", "spectrum", "vertical"), spectra, strict=True):
        if spectrum is not None:
            require_names([spectrum], model.spectra, "spectrum", *place, key)
    for axis in find_response_axes(response):
        if displacements[axis] is None:
            hint = "Give that displacement, as in { x = 0.1, y = 0.1, z = 0.05 }."
            raise InputError(f"the ground moves along {'XYZ'[axis]}. {hint}", *place, "displacement")
    if has_coherency and any((displacement or 0) < 0 for displacement in displacements):
        problem = "a coherency model sets the phase itself. Give the peak displacement as a positive number."
        raise InputError(problem, *place, "displacement")
    # Components that differ between x and y cannot be rotated.
    is_axis_aligned = response.angle % 90 == 0 if response.angle is not None else response.minor_ratio >= 1
    if not is_axis_aligned and (spectra[_X] != spectra[_Y] or displacements[_X] != displacements[_Y]):
        problem = "the group's motions along x and y differ, so they cannot be rotated to a critical or a given angle."
        raise InputError(f"{problem} Give one spectrum and displacement, or remove minor and angle.", *place)


def _check_history(model: PlainModel, history: History, place: Place) -> None:
    if history.suite and history.support_groups:
        raise InputError("give support_groups, or a suite of them, but not both.", *place, "suite")
    for index, motion in enumerate(history.motions):
        motion_place = (*place, "suite", index) if history.suite else place
        for key in "xyz":
            if getattr(motion, key) or getattr(history, key):
                problem = "with support_groups, each group has its own records. Move this record to a group."
                raise InputError(problem, *motion_place, key)
        axes = find_history_axes(motion.support_groups.values(), history.angle)
        _check_excited_groups(model, motion.support_groups, axes, motion_place)
        if not axes:
            problem = 'the history has no ground motion. Give a group a record, as in x = { file = "quake.AT2" }.'
            raise InputError(problem, *motion_place)
