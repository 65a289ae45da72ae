"""Which supports each group holds, and whether what is asked of the groups can be done."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

from femrs.common.messages import InputError, Place, listed, quoted
from femrs.inputs.model_file import Origins
from femrs.inputs.names import require, require_keys
from femrs.inputs.schema.core import DOFS, PlainModel, Response
from femrs.inputs.schema.histories import GroupRecords, History
from femrs.inputs.schema.support_groups import Coherency, Region, SupportGroup

MOST_GROUPS = 50
_TABLE = "support_groups"


def name_foundations(
    groups: dict[str, SupportGroup], known: Collection[str], tables: dict[str, Any], origins: Origins
) -> None:
    """In a building's expanded `tables`, put the nodes of each group's foundations in place of their names."""
    for name, group in groups.items():
        require(group.foundations, known, "foundation", _TABLE, name, "foundations")
        nodes = list(map(str, group.nodes))
        for foundation in group.foundations:
            made = [place for place, origin in origins.items() if origin[:2] == ("foundations", foundation)]
            springs = [tables["springs"][key]["nodes"] for table, key in made if table == "springs"]
            own = [str(key) for table, key in made if table == "supports"] + [one[0] for one in springs if not one[1:]]
            if not own:
                problem = f"{quoted(foundation)} does not stand on the ground. Name the foundation that does."
                raise InputError(problem, _TABLE, name, "foundations")
            nodes += own
        if tables[_TABLE][name].pop("foundations", None):
            tables[_TABLE][name]["nodes"] = nodes


def grounded(model: PlainModel) -> dict[str, set[str]]:
    """The directions in which a support or a spring ties each node to the ground."""
    held = {node: set(support.dofs) for node, support in model.supports.items()}
    for spring in model.springs.values():
        if len(spring.nodes) == 1:
            held.setdefault(spring.nodes[0], set()).update(dof for dof in DOFS if getattr(spring.k, dof))
    return {node: dofs for node, dofs in held.items() if dofs}


def members(model: PlainModel) -> dict[str, list[str]]:
    if len(model.support_groups) > MOST_GROUPS:
        raise InputError(f"the limit is {MOST_GROUPS} groups. Join those that move alike.", _TABLE)
    held, found, owner = grounded(model), {}, dict[str, str]()
    for name, group in model.support_groups.items():
        require(group.foundations, (), "foundation", _TABLE, name, "foundations")
        require(group.nodes, model.nodes, "node", _TABLE, name, "nodes")
        for node in (node for node in group.nodes if node not in held):
            problem = f"node {quoted(node)} has no support and no spring to the ground. Give it one, or remove it."
            raise InputError(problem, _TABLE, name, "nodes")
        inside = [node for node in held if group.within and _is_within(model.nodes[node], group.within)]
        if group.within and not inside:
            raise InputError("no support lies there. Check the limits and their units.", _TABLE, name, "within")
        found[name] = list(dict.fromkeys(map(str, [*group.nodes, *inside])))
        if not found[name]:
            raise InputError("it is empty. Give nodes, foundations or within.", _TABLE, name)
        for support in found[name]:
            if owner.setdefault(support, name) != name:
                problem = f"the support at {quoted(support)} is in group {quoted(owner[support])} too. Put it in one."
                raise InputError(problem, _TABLE, name)
    return found


def _is_within(xyz: tuple[float, ...], region: Region) -> bool:
    return all(
        limits is None or min(limits) - 1e-9 * abs(at) <= at <= max(limits) + 1e-9 * abs(at)
        for at, limits in zip(xyz, (region.x, region.y, region.z), strict=True)
    )


def strays(model: PlainModel, axis: int) -> list[str]:
    """The supports that hold this direction and are in no group."""
    grouped = {node for nodes in members(model).values() for node in nodes}
    return [node for node, dofs in grounded(model).items() if DOFS[axis] in dofs and node not in grouped]


def shaken_axes(response: Response) -> list[int]:
    turn = (response.angle or 0) % 180
    plan = {0.0: [0], 90.0: [1]}.get(turn, [0, 1]) if response.directional == "single" else [0, 1]
    return plan + [2] * (response.vertical is not None)


def recorded_axes(groups: Iterable[GroupRecords], angle: float) -> list[int]:
    given = {k for group in groups for k, axis in enumerate("xyz") if getattr(group, axis)}
    quarters = angle / 90
    plan = {(k + int(quarters)) % 2 for k in given - {2}} if quarters % 1 == 0 or given <= {2} else {0, 1}
    return sorted(plan | (given & {2}))


def check_supports(model: PlainModel) -> None:
    groups = members(model)
    for name in model.loads:
        _check_case(model, name, groups)
    for name, response in model.responses.items():
        if response.support_groups:
            _check_response(model, response, ("responses", name))
        elif response.correlation:
            problem = "it is between groups of supports, and the response names none. Add support_groups, or remove it."
            raise InputError(problem, "responses", name, "correlation")
    for name, history in model.histories.items():
        if any(one.support_groups for one in (history, *history.members)):
            _check_history(model, history, ("histories", name))


def _check_case(model: PlainModel, name: str, groups: dict[str, list[str]]) -> None:
    case = model.loads[name]
    if not case.moves_supports:
        return
    _refuse_dampers(model, ("loads", name))
    held = grounded(model)
    require_keys(case.supports, model.nodes, "node", "loads", name, "supports")
    require_keys(case.support_groups, groups, "group of supports", "loads", name, _TABLE)
    for table, movements in (("supports", case.supports), (_TABLE, case.support_groups)):
        for key, movement in movements.items():
            dofs = set().union(*(held.get(node, ()) for node in (groups[key] if table == _TABLE else [key])))
            # A group turns as one body, which moves even pins.
            for dof in DOFS[: 3 if table == _TABLE and len(groups[key]) > 1 else 6]:
                if getattr(movement, dof) and dof not in dofs:
                    problem = f"no support or ground spring holds {quoted(key)} in {dof}, so the ground cannot move it."
                    raise InputError(f"{problem} Add one, or remove this.", "loads", name, table, key, dof)
    p_delta = model.analysis.p_delta.value if model.analysis.p_delta else None
    uses: dict[Place, Any] = {("analysis", "p_delta"): p_delta if isinstance(p_delta, dict) else None}
    uses["code", "gravity_loads"] = model.code and model.code.gravity_loads
    uses |= {("histories", key, "loads"): history.loads for key, history in model.histories.items()}
    for place, cases in uses.items():
        if name in (cases or ()):
            problem = f"case {quoted(name)} moves supports, and only forces can act here. Put them in their own case."
            raise InputError(problem, *place, name)


def _refuse_dampers(model: PlainModel, place: Place) -> None:
    if model.is_damped:
        problem = "supports cannot move apart in a model with dashpots, dampers or damping by material."
        raise InputError(f"{problem} Leave those out, and give [analysis] damping.", *place)


def _check_groups(model: PlainModel, named: Collection[str], axes: Collection[int], place: Place) -> None:
    place = (*place, _TABLE)
    _refuse_dampers(model, place)
    if model.code:
        problem = "a [code] designs for one ground motion, and has no rule for several. Use a model without [code]."
        raise InputError(problem, *place)
    for name in named:
        require([name], model.support_groups, "group of supports", *place, name)
    if missing := [name for name in model.support_groups if name not in named]:
        raise InputError(f"it does not say how these groups move: {listed(missing)}. Add an entry for each.", *place)
    for axis in axes:
        if nodes := strays(model, axis):
            problem = f"it shakes along {'XYZ'[axis]}, and these supports hold {DOFS[axis]} but are in no group: "
            raise InputError(f"{problem}{listed(nodes)}. Put each in one of [support_groups].", *place)


def _check_response(model: PlainModel, response: Response, place: Place) -> None:
    axes = shaken_axes(response)
    _check_groups(model, response.support_groups, axes, place)
    if response.correlation is None:
        mend = (
            'Add correlation = "full", "independent", or a table such as { wave_velocity = "800 m/s", wave_angle = 0 }.'
        )
        raise InputError(f"say how the groups' motions go together. {mend}", *place)
    coherency = response.correlation.value if isinstance(response.correlation.value, Coherency) else None
    if response.modal not in (("cqc",) if coherency else ("cqc", "srss")):
        problem = f'"{response.modal}" has no form for {"a coherency model" if coherency else "several supports"}.'
        raise InputError(f'{problem} Use modal = "cqc".', *place, "modal")
    for pair in (("incoherence", "shear_velocity"), ("wave_velocity", "wave_angle")) if coherency else ():
        for key, other in (pair, pair[::-1]):
            if getattr(coherency, key) is not None and getattr(coherency, other) is None:
                raise InputError(f"it needs {other} too. Add it.", *place, "correlation", key)
    # With other spectra along x than along y, the components cannot be turned.
    square = response.angle % 90 == 0 if response.angle is not None else response.minor_share >= 1
    for name, group in response.support_groups.items():
        here = (*place, _TABLE, name)
        spectra, moves = group.spectra(response.spectrum, response.vertical), group.displacements
        if group.vertical is not None and response.vertical is None:
            raise InputError("the response has no vertical spectrum for this to replace. Add one.", *here, "vertical")
        if moves[2] and response.vertical is None:
            raise InputError("z needs a vertical spectrum in the response. Add one.", *here, "displacement")
        for key, spectrum in zip(("spectrum", "spectrum", "vertical"), spectra, strict=True):
            require([] if spectrum is None else [spectrum], model.spectra, "spectrum", *here, key)
        for axis in (axis for axis in axes if moves[axis] is None):
            problem = f"it shakes along {'XYZ'[axis]}. Give that displacement, as in {{ x = 0.1, y = 0.1, z = 0.05 }}."
            raise InputError(problem, *here, "displacement")
        if coherency and any((move or 0) < 0 for move in moves):
            raise InputError("a coherency model sets the phase itself. Give the peak's size.", *here, "displacement")
        if not square and (spectra[0] != spectra[1] or moves[0] != moves[1]):
            problem = "its motions along x and y differ, so they cannot be turned to an angle, critical or given."
            raise InputError(f"{problem} Give one spectrum and displacement, or remove minor and angle.", *here)


def _check_history(model: PlainModel, history: History, place: Place) -> None:
    if history.suite and history.support_groups:
        raise InputError("give support_groups, or a suite of them, but not both.", *place, "suite")
    for number, member in enumerate(history.members):
        here = (*place, "suite", number) if history.suite else place
        for axis in (axis for axis in "xyz" if getattr(member, axis) or getattr(history, axis)):
            raise InputError("with support_groups, each group has its own records. Move it there.", *here, axis)
        axes = recorded_axes(member.support_groups.values(), history.angle)
        _check_groups(model, member.support_groups, axes, here)
        if not axes:
            raise InputError('nothing shakes it. Give a group a record, as in x = { file = "quake.AT2" }.', *here)
