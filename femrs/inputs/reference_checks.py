"""A model whose names all refer to something and whose options agree with one another."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from femrs.common import units as u
from femrs.common.messages import InputError, Log, quoted
from femrs.inputs.building.schema import BUILDING_TABLES, Foundation, WholeModel
from femrs.inputs.incomplete import refuse_unfinished
from femrs.inputs.model_file import Origins
from femrs.inputs.names import require, require_keys
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.capacities import check_capacities, check_moduli
from femrs.inputs.schema.code import DESIGN, STATIC_CASES, WIND_CASES
from femrs.inputs.schema.dampers import Damper, LiquidColumn
from femrs.inputs.schema.histories import History
from femrs.inputs.sections import Properties, properties, sides
from femrs.inputs.spectra import Curves, curves
from femrs.inputs.support_checks import check_supports
from femrs.inputs.unit_checks import warn_of_slips
from femrs.inputs.validate import convert, unit_system, with_known_tag

MOST_NODES = 2_000_000
MOST_RESULTS = 200_000_000  # nodes and elements, times cases; at about ten numbers each, 16 GB
_FURTHEST, _WIDEST = 1e8, 1e4  # m: a node from the origin, and a frame's section


@dataclass(frozen=True, eq=False)
class CheckedModel:
    tables: dict[str, Any]  # as written, but with any building expanded
    plain: schema.PlainModel
    units: u.UnitSystem
    sections: dict[str, Properties]
    spectra: dict[str, Curves]
    folder: Path = Path()  # that its files are named from


def check_model(data: dict[str, Any], folder: Path, origins: Origins, log: Log, is_foreign: bool) -> CheckedModel:
    """`data` has any mesh read in. `origins` is filled with where in the building each generated entry came from."""
    if is_foreign:
        refuse_unfinished(data)
    units = unit_system(data)
    if isinstance(data.get("nodes"), dict) and len(data["nodes"]) > MOST_NODES:
        raise InputError(f"there are over {MOST_NODES:,} nodes, the limit. Use a coarser model.", "nodes")
    for table, form in (("sections", schema.Section), ("foundations", Foundation), ("dampers", Damper)):
        if isinstance(data.get(table), dict):
            data = {**data, table: {name: with_known_tag(one, form) for name, one in data[table].items()}}
    model = convert(data, WholeModel, units)
    for warning in model.imported.warnings if model.imported else ():
        log.warn(f"Left out on import: {warning.removesuffix('.')}.")
    if any(getattr(model, table) for table in BUILDING_TABLES):
        from femrs.inputs.building.expand import expand

        data = expand(model, data, units, origins, log)
        model = convert(data, schema.PlainModel, units)
    if not model.nodes:
        raise InputError("the model has no nodes. Add [nodes], or a [building] with columns or walls.", "nodes")
    _check_size(model)
    _check_lengths(model, units.in_si(u.LENGTH))
    _check_names(model)
    _check_analysis(model)
    for name, response in model.responses.items():
        _check_response(name, response, model, log)
    for name, history in model.histories.items():
        _check_history(name, history, model, log)
    check_supports(model)
    warn_of_slips(model, units, log)
    check_moduli([(name, one) for name, one in model.sections.items() if isinstance(one, schema.General)], log)
    if model.capacities:
        check_capacities(model)
    sections = {
        name: properties(name, one) for name, one in model.sections.items() if isinstance(one, schema.FrameSection)
    }
    spectra = {name: curves(name, one, units, folder, log, model.analysis) for name, one in model.spectra.items()}
    return CheckedModel(data, model, units, sections, spectra, folder)


def _check_size(model: schema.PlainModel) -> None:
    """Every case keeps every quantity, so a short list of combinations can ask for more than any machine holds."""
    parts = len(model.nodes) + len(model.frames) + len(model.shells)
    cases = {table: len(getattr(model, table)) for table in ("loads", "responses", "histories", "combinations")}
    if parts * (sum(cases.values()) + cases["combinations"]) > MOST_RESULTS:
        problem = (
            f"{parts:,} nodes and elements, times {sum(cases.values()):,} cases, are over the limit of "
            f"{MOST_RESULTS:,}, in which a combination counts twice. Share the cases among several runs."
        )
        raise InputError(problem, max(cases, key=cases.__getitem__))


def _check_lengths(model: schema.PlainModel, metres: float) -> None:
    """Far past these, round-off swallows a member whole, or its stiffness in shear."""
    if max(map(abs, chain.from_iterable(model.nodes.values()))) * metres > _FURTHEST:
        name = max(model.nodes, key=lambda name: max(map(abs, model.nodes[name])))
        raise InputError("it is beyond 100,000 km, the limit. Check the number and its unit.", "nodes", name)
    for name, section in model.sections.items():
        if not isinstance(section, schema.General | schema.ShellSection) and max(sides(section)) * metres > _WIDEST:
            raise InputError("it is over 10 km across, the limit. Check its sizes and their unit.", "sections", name)


def _check_names(model: schema.PlainModel) -> None:
    for name, section in model.sections.items():
        require([section.material], model.materials, "material", "sections", name, "material")
    for table, kind in (("frames", schema.FrameSection), ("shells", schema.ShellSection)):
        fitting = {name for name, section in model.sections.items() if isinstance(section, kind)}
        for name, element in getattr(model, table).items():
            if element.section not in fitting:
                require([element.section], model.sections, "section", table, name, "section")
                problem = f'{quoted(element.section)} does not suit it: shells, and only shells, take shape = "shell".'
                raise InputError(problem, table, name, "section")
    for table in ("piers", "spandrels", "cuts"):
        for name, group in getattr(model, table).items():
            if table != "cuts" and not group.shells and not group.frames:
                raise InputError("it is empty. List its shells, its frames or both.", table, name)
            require(group.shells, model.shells, "shell", table, name, "shells")
            require(group.frames, model.frames, "frame", table, name, "frames")
    for name, wall in model.coupled_walls.items():
        require(wall.piers, model.piers, "pier", "coupled_walls", name, "piers")
    known = set(model.nodes)
    for table in ("frames", "shells", "springs", "rigid_links", "diaphragms", "panels"):
        for name, part in getattr(model, table).items():
            nodes = part.nodes or ()
            if len(nodes) == len(known.intersection(nodes)):
                continue
            require(nodes, model.nodes, "node", table, name, "nodes")
            if len(set(nodes)) < len(nodes):
                problem = "its ends are one node, so it has no length" if table == "frames" else "a node repeats"
                raise InputError(f"{problem}. Name each node once.", table, name, "nodes")
    for name, damper in model.dampers.items():
        if isinstance(damper, LiquidColumn) and damper.response is not None:
            require([damper.response], model.responses, "response", "dampers", name, "response")
    require_keys(model.supports, model.nodes, "node", "supports")
    require_keys(model.masses, model.nodes, "node", "masses")
    for name, case in model.loads.items():
        for table in ("nodes", "frames", "shells", "diaphragms"):
            require_keys(getattr(case, table), getattr(model, table), table[:-1], "loads", name, table)
    loads, responses = (model.loads | _of_code(model, "loads")), (model.responses | _of_code(model, "responses"))
    if model.code:
        require_keys(model.code.gravity_loads or {}, model.loads, "load case", "code", "gravity_loads")
        for table in ("loads", "spectra", "responses"):
            for name in sorted(getattr(model, table).keys() & {DESIGN, *STATIC_CASES, *_of_code(model, "loads")}):
                raise InputError("[code] adds a case of this name. Choose another.", table, name)
    for name, combination in model.combinations.items():
        if name in loads or name in responses:
            raise InputError("a load case or a response has this name too. Give each its own.", "combinations", name)
        if not combination.loads and not combination.responses and not combination.histories:
            raise InputError("it combines nothing. Give loads, responses or histories.", "combinations", name)
        for key in sorted(combination.loads.keys() & responses.keys() - loads.keys()):
            problem = f"{quoted(key)} is a response, and acts both ways. Put it under responses = {{ ... }}."
            raise InputError(problem, "combinations", name, "loads", key)
        require_keys(combination.loads, loads, "load case", "combinations", name, "loads")
        require_keys(combination.responses, responses, "response", "combinations", name, "responses")
        require_keys(combination.histories, model.histories, "history", "combinations", name, "histories")


def _of_code(model: schema.PlainModel, table: str) -> dict[str, None]:
    """The names that a [code] adds to a table."""
    if model.code is None:
        return {}
    return dict.fromkeys(STATIC_CASES + WIND_CASES * (model.code.wind is not None) if table == "loads" else [DESIGN])


def _check_analysis(model: schema.PlainModel) -> None:
    analysis = model.analysis
    if analysis.p_delta and isinstance(cases := analysis.p_delta.value, dict):
        if not cases:
            raise InputError("name its load cases, such as { dead = 1.0 }, or remove it.", "analysis", "p_delta")
        require_keys(cases, model.loads, "load case", "analysis", "p_delta")
    damping = analysis.damping.value
    if isinstance(damping, schema.Rayleigh) and (damping.modes is None) == (damping.periods is None):
        raise InputError("Rayleigh damping needs two modes or two periods, not both.", "analysis", "damping")
    if isinstance(damping, schema.Rayleigh) and analysis.modes and max(damping.modes or [0]) > analysis.modes:
        raise InputError(
            f"only {analysis.modes} modes are asked for. Ask for more, or give periods.", "analysis", "damping", "modes"
        )
    if analysis.modes == 0 and (model.responses or model.code or model.histories):
        raise InputError(
            "a response, a history or a code needs modes. Ask for some, or remove this key.", "analysis", "modes"
        )


def _check_response(name: str, response: schema.Response, model: schema.PlainModel, log: Log) -> None:
    place = ("responses", name)
    require([response.spectrum], model.spectra | _of_code(model, "spectra"), "spectrum", *place, "spectrum")
    if response.vertical is not None:
        require([response.vertical], model.spectra, "spectrum", *place, "vertical")
    if model.is_damped and response.modal != "cqc":
        problem = "with dashpots, dampers or damping by material the modes are complex, and only CQC combines those."
        raise InputError(f"{problem} Remove it.", *place, "modal")
    if response.modal == "abs" and response.directional == "cqc3":
        problem = '"abs" has no cross term, which directional = "cqc3" (the default) needs.'
        raise InputError(f'{problem} Use modal = "cqc", or another directional rule.', *place, "modal")
    if response.minor is not None and response.directional != "cqc3":
        problem = f'it applies to "cqc3" only, not "{response.directional}". Remove it, or use "cqc3".'
        raise InputError(problem, *place, "minor")
    if response.modal == "rosenblueth" and response.duration is None:
        problem = "the double sum needs the strong motion's length in seconds. Add it, such as duration = 10."
        raise InputError(problem, *place, "modal")
    if response.modal != "rosenblueth" and response.duration is not None:
        raise InputError('it applies to modal = "rosenblueth" only. Remove it.', *place, "duration")
    if response.missing_mass_at and not response.missing_mass:
        raise InputError("it needs missing_mass = true. Add that, or remove this.", *place, "missing_mass_at")
    if response.missing_mass_at == "last-mode" and model.is_damped:
        problem = "with dashpots, dampers or damping by material the missing mass moves with the ground."
        raise InputError(f"{problem} Remove it.", *place, "missing_mass_at")
    if response.eccentricity is not None and response.accidental_torsion == "none":
        log.warn(f'Response "{name}" ignores its eccentricity: add accidental_torsion = "mass-shift" to use it.')


def _check_history(name: str, history: History, model: schema.PlainModel, log: Log) -> None:
    place = ("histories", name)
    if any(name in names for names in (model.loads, model.responses, model.combinations, _of_code(model, "responses"))):
        raise InputError("a load case, a response or a combination has this name too. Give each its own.", *place)
    require_keys(history.loads, model.loads, "load case", *place, "loads")
    for case in history.loads:
        if model.loads[case].self_weight or model.loads[case].frames or model.loads[case].shells:
            raise InputError(
                "only loads on nodes and floors can vary in time. Make a case of those.", *place, "loads", case
            )
    if history.eccentricity is not None and history.accidental_torsion == "none":
        log.warn(f'History "{name}" ignores its eccentricity: add accidental_torsion = "mass-shift" to use it.')
