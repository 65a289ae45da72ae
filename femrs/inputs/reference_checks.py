"""Checks of a whole model: every name refers to an entry, and the options are consistent with one another."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from femrs.common import units as u
from femrs.common.geometry.sections import SectionProperties
from femrs.common.messages import InputError, Log, quote
from femrs.inputs.building.schema import BUILDING_TABLES, Foundation, WholeModel
from femrs.inputs.capacity_checks import check_capacities, check_section_moduli
from femrs.inputs.incomplete import check_complete
from femrs.inputs.model_file import Origins
from femrs.inputs.names import require_keys, require_names
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.code import CODE_CASE, STATIC_CASES, WIND_CASES
from femrs.inputs.schema.dampers import Damper, LiquidColumn
from femrs.inputs.schema.histories import History
from femrs.inputs.sections import compute_section_properties, compute_section_size
from femrs.inputs.spectra import Curves, read_spectrum
from femrs.inputs.support_checks import check_supports
from femrs.inputs.unit_checks import warn_if_units_look_wrong
from femrs.inputs.validate import convert, normalise_tag, read_unit_system

MAX_NODES = 2_000_000
MAX_RESULTS = 200_000_000  # nodes and elements, times cases; at about ten numbers each, this is 16 GB
_MAX_COORDINATE = 1e8  # m
_MAX_SECTION_SIZE = 1e4  # m


@dataclass(frozen=True, eq=False)
class CheckedModel:
    """A valid plain model, with its section properties and spectra."""

    tables: dict[str, Any]  # the raw tables, with any building expanded
    plain: schema.PlainModel
    units: u.UnitSystem
    sections: dict[str, SectionProperties]  # of the frame sections
    spectra: dict[str, Curves]
    folder: Path = Path()  # the folder that relative paths start from


def check_model(data: dict[str, Any], folder: Path, origins: Origins, log: Log, is_imported: bool) -> CheckedModel:
    """Expand any building, and return the checked model.

    Any linked mesh must already be in `data`. The origin of each generated entry is added to `origins`.
    """
    if is_imported:
        check_complete(data)
    units = read_unit_system(data)
    if isinstance(data.get("nodes"), dict) and len(data["nodes"]) > MAX_NODES:
        raise InputError(f"there are over {MAX_NODES:,} nodes, the limit. Use a coarser model.", "nodes")
    for table, form in (("sections", schema.Section), ("foundations", Foundation), ("dampers", Damper)):
        if isinstance(data.get(table), dict):
            data = {**data, table: {name: normalise_tag(entry, form) for name, entry in data[table].items()}}
    model = convert(data, WholeModel, units)
    if model.imported:
        for warning in model.imported.warnings:
            log.warn(f"Left out on import: {warning.removesuffix('.')}.")
    if any(getattr(model, table) for table in BUILDING_TABLES):
        # Imported here, so that a plain model does not load Shapely.
        from femrs.inputs.building.expand import expand_building

        data = expand_building(model, data, units, origins, log)
        model = convert(data, schema.PlainModel, units)
    _check_plain_model(model, units, log)
    sections = {
        name: compute_section_properties(name, section)
        for name, section in model.sections.items()
        if isinstance(section, schema.FrameSection)
    }
    spectra = {
        name: read_spectrum(name, entry, units, folder, log, model.analysis) for name, entry in model.spectra.items()
    }
    return CheckedModel(data, model, units, sections, spectra, folder)


def _check_plain_model(model: schema.PlainModel, units: u.UnitSystem, log: Log) -> None:
    if not model.nodes:
        raise InputError("the model has no nodes. Add [nodes], or a [building] with columns or walls.", "nodes")
    _check_result_count(model)
    _check_lengths(model, units.get_si_factor(u.LENGTH))
    _check_section_references(model)
    _check_element_references(model)
    _check_node_references(model)
    _check_load_references(model)
    _check_combinations(model)
    _check_analysis(model)
    for name, response in model.responses.items():
        _check_response(name, response, model, log)
    for name, history in model.histories.items():
        _check_history(name, history, model, log)
    check_supports(model)
    warn_if_units_look_wrong(model, units, log)
    check_section_moduli(model, log)
    if model.capacities:
        check_capacities(model)


def _check_result_count(model: schema.PlainModel) -> None:
    """Limit the size of the results. Every case stores every quantity, so even a short file can exhaust memory."""
    part_count = len(model.nodes) + len(model.frames) + len(model.shells)
    case_counts = {table: len(getattr(model, table)) for table in ("loads", "responses", "histories", "combinations")}
    case_count = sum(case_counts.values())
    if part_count * (case_count + case_counts["combinations"]) > MAX_RESULTS:
        problem = (
            f"{part_count:,} nodes and elements, times {case_count:,} cases, are over the limit of "
            f"{MAX_RESULTS:,}, in which a combination counts twice. Divide the cases among several runs."
        )
        raise InputError(problem, max(case_counts, key=lambda table: case_counts[table]))


def _check_lengths(model: schema.PlainModel, metres_per_unit: float) -> None:
    """Limit coordinates and sizes. Far beyond the limits, round-off erases a member's length or shear stiffness."""
    if max(map(abs, chain.from_iterable(model.nodes.values()))) * metres_per_unit > _MAX_COORDINATE:
        name = max(model.nodes, key=lambda name: max(map(abs, model.nodes[name])))
        raise InputError("the node is beyond 100,000 km, the limit. Check the number and its unit.", "nodes", name)
    for name, section in model.sections.items():
        if isinstance(section, schema.General | schema.ShellSection):
            continue
        if max(compute_section_size(section)) * metres_per_unit > _MAX_SECTION_SIZE:
            problem = "the section is over 10 km across, the limit. Check its sizes and their unit."
            raise InputError(problem, "sections", name)


def _check_section_references(model: schema.PlainModel) -> None:
    """Check each section's material, and each element's section."""
    for name, section in model.sections.items():
        require_names([section.material], model.materials, "material", "sections", name, "material")
    for table, section_type in (("frames", schema.FrameSection), ("shells", schema.ShellSection)):
        suitable = {name for name, section in model.sections.items() if isinstance(section, section_type)}
        for name, element in getattr(model, table).items():
            if element.section not in suitable:
                require_names([element.section], model.sections, "section", table, name, "section")
                problem = f"{quote(element.section)} does not suit this element."
                raise InputError(f'{problem} Shells, and only shells, take shape = "shell".', table, name, "section")


def _check_element_references(model: schema.PlainModel) -> None:
    """Check the members of piers, spandrels, section cuts and coupled walls."""
    for table in ("piers", "spandrels", "cuts"):
        for name, group in getattr(model, table).items():
            if table != "cuts" and not group.shells and not group.frames:
                raise InputError("the entry is empty. List its shells, its frames or both.", table, name)
            require_names(group.shells, model.shells, "shell", table, name, "shells")
            require_names(group.frames, model.frames, "frame", table, name, "frames")
    for name, wall in model.coupled_walls.items():
        require_names(wall.piers, model.piers, "pier", "coupled_walls", name, "piers")


def _check_node_references(model: schema.PlainModel) -> None:
    """Check that the nodes of each element or constraint exist and are distinct."""
    known_nodes = set(model.nodes)
    for table in ("frames", "shells", "springs", "rigid_links", "diaphragms", "panels"):
        for name, entry in getattr(model, table).items():
            nodes = entry.nodes or ()
            if len(nodes) == len(known_nodes.intersection(nodes)):
                continue
            require_names(nodes, model.nodes, "node", table, name, "nodes")
            if table == "frames":
                problem = "both ends are the same node, so the frame has no length."
            else:
                problem = "a node is repeated."
            raise InputError(f"{problem} Name each node once.", table, name, "nodes")


def _check_load_references(model: schema.PlainModel) -> None:
    """Check the names in dampers, supports, masses, load cases and the code's gravity loads."""
    for name, damper in model.dampers.items():
        if isinstance(damper, LiquidColumn) and damper.response is not None:
            require_names([damper.response], model.responses, "response", "dampers", name, "response")
    require_keys(model.supports, model.nodes, "node", "supports")
    require_keys(model.masses, model.nodes, "node", "masses")
    for name, case in model.loads.items():
        for table in ("nodes", "frames", "shells", "diaphragms"):
            require_keys(getattr(case, table), getattr(model, table), table.removesuffix("s"), "loads", name, table)
    if model.code:
        require_keys(model.code.gravity_loads or {}, model.loads, "load case", "code", "gravity_loads")
        reserved_names = {CODE_CASE, *_list_code_names(model, "loads")}
        for table in ("loads", "spectra", "responses"):
            if clashes := getattr(model, table).keys() & reserved_names:
                raise InputError("[code] adds a case of this name. Choose another name.", table, min(clashes))


def _check_combinations(model: schema.PlainModel) -> None:
    loads = _list_names(model, "loads")
    responses = _list_names(model, "responses")
    for name, combination in model.combinations.items():
        place = ("combinations", name)
        if name in loads or name in responses:
            raise InputError("a load case or a response has this name too. Give each its own name.", *place)
        if not combination.loads and not combination.responses and not combination.histories:
            raise InputError("the combination is empty. Give loads, responses or histories.", *place)
        if misplaced := combination.loads.keys() & (responses.keys() - loads.keys()):
            key = min(misplaced)
            problem = f"{quote(key)} is a response, which acts with either sign. Put it under responses = {{ ... }}."
            raise InputError(problem, *place, "loads", key)
        require_keys(combination.loads, loads, "load case", *place, "loads")
        require_keys(combination.responses, responses, "response", *place, "responses")
        require_keys(combination.histories, model.histories, "history", *place, "histories")


def _list_names(model: schema.PlainModel, table: str) -> dict[str, None]:
    """Return, as an ordered set, the names in "loads", "spectra" or "responses", with those that a code adds."""
    return dict.fromkeys([*getattr(model, table), *_list_code_names(model, table)])


def _list_code_names(model: schema.PlainModel, table: str) -> tuple[str, ...]:
    """Return the names that a [code] adds to "loads", "spectra" or "responses"."""
    if model.code is None:
        return ()
    if table != "loads":
        return (CODE_CASE,)
    return STATIC_CASES if model.code.wind is None else STATIC_CASES + WIND_CASES


def _check_analysis(model: schema.PlainModel) -> None:
    analysis = model.analysis
    if analysis.p_delta and isinstance(analysis.p_delta.value, dict):
        if not analysis.p_delta.value:
            problem = "name the load cases for P-delta, such as { dead = 1.0 }, or remove this key."
            raise InputError(problem, "analysis", "p_delta")
        require_keys(analysis.p_delta.value, model.loads, "load case", "analysis", "p_delta")
    damping = analysis.damping.value
    if isinstance(damping, schema.Rayleigh):
        if (damping.modes is None) == (damping.periods is None):
            raise InputError("Rayleigh damping needs two modes or two periods, not both.", "analysis", "damping")
        if analysis.modes and damping.modes and max(damping.modes) > analysis.modes:
            problem = f"only {analysis.modes} modes are requested. Request more, or give periods."
            raise InputError(problem, "analysis", "damping", "modes")
    if analysis.modes == 0 and (model.responses or model.code or model.histories):
        problem = "a response, a history or a code needs modes. Request at least one, or remove this key."
        raise InputError(problem, "analysis", "modes")


def _check_response(name: str, response: schema.Response, model: schema.PlainModel, log: Log) -> None:
    place = ("responses", name)
    require_names([response.spectrum], _list_names(model, "spectra"), "spectrum", *place, "spectrum")
    if response.vertical is not None:
        require_names([response.vertical], model.spectra, "spectrum", *place, "vertical")
    if model.has_nonclassical_damping and response.modal != "cqc":
        problem = "with dashpots, dampers or damping by material the modes are complex, and only CQC can combine them."
        raise InputError(f"{problem} Remove this key.", *place, "modal")
    if response.modal == "abs" and response.directional == "cqc3":
        problem = '"abs" has no cross term, which directional = "cqc3" (the default) needs.'
        raise InputError(f'{problem} Use modal = "cqc", or another directional rule.', *place, "modal")
    if response.minor is not None and response.directional != "cqc3":
        problem = f'this key applies to "cqc3" only, not "{response.directional}". Remove it, or use "cqc3".'
        raise InputError(problem, *place, "minor")
    if response.modal == "rosenblueth" and response.duration is None:
        problem = "the double sum needs the strong-motion duration in seconds. Add it, such as duration = 10."
        raise InputError(problem, *place, "modal")
    if response.modal != "rosenblueth" and response.duration is not None:
        raise InputError('this key applies to modal = "rosenblueth" only. Remove it.', *place, "duration")
    if response.missing_mass_at and not response.missing_mass:
        problem = "this key needs missing_mass = true. Add that, or remove this key."
        raise InputError(problem, *place, "missing_mass_at")
    if response.missing_mass_at == "last-mode" and model.has_nonclassical_damping:
        problem = "with dashpots, dampers or damping by material the missing mass moves with the ground."
        raise InputError(f"{problem} Remove this key.", *place, "missing_mass_at")
    if response.eccentricity is not None and response.accidental_torsion == "none":
        log.warn(f'Response "{name}" ignores its eccentricity: add accidental_torsion = "mass-shift" to use it.')


def _check_history(name: str, history: History, model: schema.PlainModel, log: Log) -> None:
    place = ("histories", name)
    if name in model.loads or name in _list_names(model, "responses") or name in model.combinations:
        raise InputError("a load case, a response or a combination has this name too. Give each its own name.", *place)
    require_keys(history.loads, model.loads, "load case", *place, "loads")
    for case_name in history.loads:
        case = model.loads[case_name]
        if case.self_weight or case.frames or case.shells:
            problem = "only loads on nodes and floors can vary in time. Put those in a load case of their own."
            raise InputError(problem, *place, "loads", case_name)
    if history.eccentricity is not None and history.accidental_torsion == "none":
        log.warn(f'History "{name}" ignores its eccentricity: add accidental_torsion = "mass-shift" to use it.')
