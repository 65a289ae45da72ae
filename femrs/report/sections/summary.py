"""The first page of the report, which a checker signs: the model, the assumptions, the results and the warnings."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import format_count, format_list
from femrs.report.blocks import Block, Table, Text, build_text_columns, format_number, join_sentences, typeset_unit
from femrs.report.sections.governing_results import build_governing_table
from femrs.report.sections.inputs import format_factored_sum
from femrs.report.sections.ratios import count_over_capacity, describe_capacity_check
from femrs.report.tables import calculation_sheet as sheet
from femrs.report.tables.model import describe_lateral_mass, describe_parameters, describe_size
from femrs.report.tables.modes import list_mass_directions
from femrs.results.complex_modes import ComplexModes, get_complex_mode_data
from femrs.results.results import Results, get_run_data
from femrs.results.storage.code import CodeDesign

# The parts of an import log, with their labels among the assumptions.
_IMPORT_LOG = {"summary": "Imported", "approximations": "Approximated", "omissions": "Omitted", "notes": "Import note"}
_DIGEST_STEPS_PER_G = 1e7  # Ground accelerations are rounded, so that round-off does not change the digest.


def compute_digest(results: Results) -> str:
    """Return the SHA-256 of the model's tables, spectra and ground motions.

    They are hashed as they were read, so comments and line endings do not count.
    """
    run = get_run_data(results)
    spectra = {name: [curves.periods, curves.values] for name, curves in run.spectra.items()}
    sha = hashlib.sha256(f"{run.model}\n{json.dumps(spectra)}".encode())
    for history in run.histories.values():
        for by_position in history.motions:
            rounded = np.round(by_position[0].ground_accelerations / run.units.gravity * _DIGEST_STEPS_PER_G)
            sha.update(rounded.astype("<i8").tobytes())
    return sha.hexdigest()


def build_summary_section(results: Results) -> Iterator[Block]:
    """Yield the blocks of the summary."""
    headings = ["Item", "Statement"]
    yield Table(
        "analysed", "What was analysed", build_text_columns(headings, list(_list_facts(results))), style="facts"
    )
    assumptions = build_text_columns(headings, list(_list_assumptions(results)))
    yield Table("assumptions", "Assumptions", assumptions, style="facts")
    no_results = Text("There are no governing results, since the model has no response and no load case.")
    yield build_governing_table(results) or no_results
    warnings = [(str(number), text) for number, text in enumerate(results.warnings, 1)]
    if count_over_capacity(results):
        warnings.insert(0, ("!", describe_capacity_check(results)))
    elif get_run_data(results).tables.get("capacities"):
        yield Text(describe_capacity_check(results))
    yield Table("warnings", "Warnings", build_text_columns(["Number", "Warning"], warnings), style="warnings")


def _list_facts(results: Results) -> Iterator[tuple[str, str]]:
    """Yield the label and the statement of each row of "What was analysed"."""
    run = get_run_data(results)
    units = run.units
    yield "Model", describe_size(results)
    gravity = f"g = {units.gravity:.6g} {units.length}/s²"
    yield "Units", f"{units.force}, {units.length}, s; mass in {typeset_unit(units.mass)}; {gravity}. Z is up."
    if results.parameters:
        yield "Parameters", describe_parameters(results)
    if results.total_mass.array.any():
        yield "Lateral mass", describe_lateral_mass(results, typeset_unit(units.mass), format_number)
    yield "Modes", _describe_modes(results)
    yield "Program", f"femrs {run.version}"
    yield "Input digest", f"SHA-256 {compute_digest(results)}"


def _describe_modes(results: Results) -> str:
    modes = results.modes
    if not len(modes):
        return "No modes were requested." if results.mass.array.any() else "There are none, since no mass can move."
    participation = [
        f"{100 * modes.mass_ratio[direction].sum():.1f} % in {heading}"
        for direction, heading in list_mass_directions(results).items()
    ]
    periods = [f"{period:#.4g}\xa0s ({name})" for period, name in zip(modes.period[:3], modes.names, strict=False)]
    return f"{len(modes)}, with mass participation {', '.join(participation)}. Longest periods: {', '.join(periods)}."


def _list_assumptions(results: Results) -> Iterator[tuple[str, str]]:
    """Yield the label and the statement of each row of "Assumptions"."""
    rules = get_run_data(results).rules
    model = results.model_dict()
    yield "Method", _describe_method(results)
    if results.damped_modes is not None:
        yield "Damping", _describe_nonclassical_damping(results, results.damped_modes, model)
    if results.code:
        yield "Code", _describe_code(results, results.code)
    yield "Restraint", _describe_restraints(results, model)
    if model.get("sections"):
        yield "Stiffness", _describe_stiffness(results, model)
    if results.total_mass.array.any():
        yield "Mass", _describe_mass_source(results, model)
    for name, response in results.responses.items():
        duration = rules[name].duration
        strong_motion = "" if duration is None else f", strong-motion duration {duration:g} s"
        yield "Response", f'"{name}": {response.description}{strong_motion}.'
    for name, history in results.histories.items():
        yield "History", f'"{name}": {history.description}.'
    for key, label in _IMPORT_LOG.items():
        yield from ((label, sentence) for sentence in model.get("imported", {}).get(key, ()))
    yield from (("Note", note) for note in results.notes)


def _format_damping_range(ratios: Array) -> str:
    low, high = (f"{100 * ratio:.3g} %" for ratio in (ratios.min(), ratios.max()))
    return low if low == high else f"{low} to {high}"


def _describe_method(results: Results) -> str:
    sentences = [f"Linear elastic, with P-delta {get_run_data(results).p_delta}."]
    if len(results.modes):
        subject = "Damping" if results.damped_modes is None else "Inherent damping"
        damping = _format_damping_range(results.modes.damping)
        sentences.append(
            f"{subject} is {damping}, by mode." if " to " in damping else f"{subject} is {damping} in every mode."
        )
    if results.responses and not results.code:
        sentences.append("No code factor is applied beyond any scale factor stated here.")
    return join_sentences(*sentences)


def _describe_nonclassical_damping(results: Results, modes: ComplexModes, model: dict[str, Any]) -> str:
    """Return the damping that is added to the inherent damping, and the damping ratios that result."""
    counts = {
        "dashpot": len(get_run_data(results).layout.tables["dampers"][0]) - len(modes.tuned),
        "tuned damper": len(get_complex_mode_data(modes).places),
    }
    devices = " and ".join(format_count(count, noun) for noun, count in counts.items() if count)
    damped_parts = []
    for table in ("materials", "foundations", "springs"):
        for name, entry in model.get(table, {}).items():
            ratio = entry.get("damping")
            if ratio is not None:
                damped_parts.append(f"{name} ({100 * ratio:.3g} %)" if isinstance(ratio, float | int) else name)
    exception = ", except for the design to the code" if results.code else ""
    return join_sentences(
        f"The model has {devices}." if devices else "",
        f"Parts with their own damping ratio: {format_list(damped_parts, 4)}." if damped_parts else "",
        f"The complex modes have {_format_damping_range(modes.damping)} damping." if len(modes) else "",
        f"Responses and histories use complex modes{exception}.",
    )


def _describe_code(results: Results, code: CodeDesign) -> str:
    axes = sheet.get_axes(code)
    shears = " and ".join(f"{format_number(design.design_shear)} along {axis}" for axis, design in axes.items())
    text = f"{code.edition}: Vd ({results.units['force']}) is {shears}"
    if torsion := sheet.describe_torsion(code):
        text += f"; {torsion}"
    return join_sentences(f"{text}.", sheet.describe_outcome(code), sheet.describe_overrides(code), "See section\xa02.")


def _describe_restraints(results: Results, model: dict[str, Any]) -> str:
    run = get_run_data(results)
    counts = {"rigid diaphragm": int(run.floors.rigid.sum()), "semi-rigid diaphragm": int((~run.floors.rigid).sum())}
    floors = [format_count(count, noun) for noun, count in counts.items() if count] or ["No floors"]
    supported = int(run.geometry.grounded.any(axis=1).sum())
    text = "; ".join([*floors, f"{format_count(supported, 'node')} on supports or ground springs"])
    foundations = sorted({str(foundation.get("type")).lower() for foundation in model.get("foundations", {}).values()})
    return f"{text} (foundations: {format_list(foundations)})." if foundations else f"{text}."


def _describe_stiffness(results: Results, model: dict[str, Any]) -> str:
    cracking = sheet.describe_cracking(results.code) if results.code else ""
    modified = [name for name, section in model["sections"].items() if section.get("factors")]
    text = join_sentences(
        f"Concrete has the stiffness modifiers of {cracking}." if cracking else "",
        f"Stiffness modifiers are applied to {format_list(modified)}; see the table of sections." if modified else "",
    )
    return text or "Sections are as given, with no stiffness modifiers for cracking."


def _describe_mass_source(results: Results, model: dict[str, Any]) -> str:
    building = model.get("building")
    load_factors = (building or {}).get("mass")
    source = "Element masses, and any given at nodes and floors"
    if load_factors:
        source += f", plus the loads of {format_factored_sum(load_factors)} (self-weight is counted once)"
    is_lumped = model.get("analysis", {}).get("mass_at_floors", building is not None)
    return join_sentences(
        f"{source}.",
        "Mass is lumped at the floors." if is_lumped else "",
        "" if results.mass["z"] else "There is no vertical mass.",
    )
