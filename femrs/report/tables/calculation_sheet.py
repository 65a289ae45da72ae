"""The wording of a building code's calculation sheet: its steps, its outcome and its notes."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

from femrs.common.formatting import format_number
from femrs.common.messages import format_count, format_list
from femrs.inputs.schema.code import CODE_CASE
from femrs.report.blocks import join_sentences
from femrs.results.results import Results
from femrs.results.storage.code import AxisDesign, CodeDesign, Step

BASIS_MARKS = {"second-hand": "*", "unchecked": "**"}
BASIS_LEGEND = (
    "The provisions marked * or ** have not been checked against the text of the code: * agrees with a second-hand "
    "source, and ** is from memory. Check them before you sign."
)
# The symbols of the stiffness modifiers that depend on each member's axial stress, with the kind of member.
_STRESS_DEPENDENT_MODIFIERS = {"alpha_c": "column", "alpha_w": "wall"}


def get_axes(code: CodeDesign) -> dict[str, AxisDesign]:
    """Return the design along each axis, under "X" and "Y"."""
    return {"X": code.x, "Y": code.y}


def merge_axes(steps: list[Step]) -> list[Step]:
    """Return the steps with their X and Y versions side by side, or merged into one if they are identical."""
    merged = []
    for _, part in groupby(steps, lambda step: step.part):
        # The last item of a key counts repeats, since the same step may occur more than once along an axis.
        versions: dict[tuple[str, str, int], list[Step]] = {}
        for step in part:
            key = (step.symbol or step.label, step.clause, 0)
            while any(other.axis == step.axis for other in versions.get(key, ())):
                key = (*key[:2], key[2] + 1)
            versions.setdefault(key, []).append(step)
        for first, *others in versions.values():
            if len(others) == 1 and _get_visible_fields(first) == _get_visible_fields(others[0]):
                merged.append(replace(first, axis=""))
            else:
                merged += [first, *others]
    return merged


def _get_visible_fields(step: Step) -> tuple[object, ...]:
    return step.label, step.formula, step.numbers, format_result(step), step.passed


def format_clause(step: Step) -> str:
    """Return the clause of a step, marked if it was not checked against the text of the code."""
    return step.clause + BASIS_MARKS.get(step.basis, "")


def format_label(step: Step) -> str:
    """Return the label of a step, with its axis."""
    if step.symbol == "B" and not step.clause:
        return f"{step.label} by the Canadian definition, which this code does not use"
    return f"{step.label}, {step.axis.upper()}" if step.axis else step.label


def format_calculation(step: Step) -> str:
    """Return the formula of a step, followed by the same formula with its numbers substituted."""
    if not step.formula:
        return step.numbers
    if step.value is None:
        return f"{step.formula}, that is {step.numbers}"
    bare_value = _format_value(step).removesuffix(step.unit).strip()
    return " = ".join(part for part in dict.fromkeys([step.formula, step.numbers]) if part != bare_value)


def format_result(step: Step) -> str:
    """Return the value or the finding of a step. A drift ratio is also given as a percentage, as it is elsewhere."""
    if step.symbol in ("drift", "limit") and step.value is not None:
        return f"{_format_value(step)} = {100 * step.value:.4g} %"
    return _format_value(step)


def _format_value(step: Step) -> str:
    if step.value is None:
        return step.finding
    number = format_number(step.value) if abs(step.value) >= 1e3 else format(step.value, ".4g")
    return f"{number} {step.unit}".strip()


def format_verdict(step: Step) -> str:
    """Return whether a step passes, fails or is overridden, or "" for a step that is not a check."""
    if step.overridden:
        return "OVERRIDDEN" if step.code_value is None else f"OVERRIDDEN; the code gives {step.code_value:.4g}"
    return {True: "pass", False: "FAIL", None: ""}[step.passed]


def describe_outcome(code: CodeDesign) -> str:
    """Return a sentence that names the checks that fail, or states that all pass."""
    checks = sum(step.passed is not None for step in code.steps)
    if not code.failures:
        return f"All {checks} checks pass."
    failures = "; ".join(map(format_label, code.failures))
    return f"FAILS {len(code.failures)} of {format_count(checks, 'check')}: {failures}."


def describe_overrides(code: CodeDesign) -> str:
    """Return a sentence that names the overridden symbols, or "" if there are none."""
    symbols = dict.fromkeys(step.symbol for step in code.steps if step.overridden)
    return f"Overridden: {format_list(symbols, 20)}." if symbols else ""


def has_torsional_sensitivity(code: CodeDesign) -> bool:
    """Return whether the code uses the Canadian torsional sensitivity B."""
    return any(step.symbol == "B" and step.clause for step in code.steps)


def has_overturning_reduction(code: CodeDesign) -> bool:
    """Return whether the code reduces the static overturning moment by the Canadian factor J."""
    return any(step.symbol == "J" for step in code.steps)


def describe_torsion(code: CodeDesign) -> str:
    """Return the code's own measure of torsional irregularity, or "" if the code has no symbol for one."""
    if has_torsional_sensitivity(code):
        return f"B = {code.torsional_sensitivity:.2f}"
    ratio = code.irregularities["torsion"].figure if code.edition.startswith("ASCE") else None
    return "" if ratio is None else f"torsional irregularity ratio TIR = {ratio:.2f}"


def describe_cracking(code: CodeDesign) -> str:
    """Return the standard and the stiffness modifiers for cracked concrete, or "" if the code applied none."""
    # Imported here, so that showing saved results does not load the code procedures.
    from femrs.analysis.codes.calculation_sheet import CRACKING

    steps = [step for step in code.steps if step.part == CRACKING]
    if not steps:
        return ""
    modifiers: dict[str, list[float]] = {}
    for step in steps:
        if step.value is not None:
            modifiers.setdefault(step.symbol, []).append(step.value)
    parts = []
    for symbol, values in modifiers.items():
        member, shear, _ = _STRESS_DEPENDENT_MODIFIERS.get(symbol, symbol).replace("_", " ").partition(" shear")
        members = f"{member}s in shear" if shear else f"{member}s"
        or_more = " or more" if symbol in _STRESS_DEPENDENT_MODIFIERS else ""
        parts.append(f"{members} {min(values):.3g}{or_more}")
    return f"{steps[0].finding}: {', '.join(parts) or 'no member has a modifier'}"


def describe_storey_columns(code: CodeDesign) -> str:
    """Return the note under the code's tables of storeys."""
    is_reduced = has_overturning_reduction(code)
    sentences = [
        "Static values are from the equivalent static procedure.",
        "Design values are from the scaled modes, in the governing mass position.",
        "Only the static overturning is reduced by J." if is_reduced else "",
        "Design forces are for excitation along that axis alone, and the amplified drift is for both axes.",
    ]
    if has_torsional_sensitivity(code):
        sentences.append(
            "B is the larger edge displacement over the mean of both edges, with the static forces at +-0.10 D."
        )
    else:
        endings = (" [torsion]", ", torsion")  # the second is in results that release 1.0.0 saved
        findings = [step.numbers for step in code.steps if step.label.endswith(endings) and step.numbers]
        sentences += [f"Torsion: {finding[0].lower()}{finding[1:]}." for finding in findings]
    return join_sentences(*sentences)


def format_design_shear(code: CodeDesign, axis: str) -> str:
    """Return the design base shear Vd along "x" or "y", as a remark beside the response's base shear."""
    return f"Vd = {format_number(get_axes(code)[axis.upper()].design_shear)}"


def explain_base_shears(code: CodeDesign) -> str:
    """Return the note on why the design base shear Vd differs from the base shear of the code's response."""
    return join_sentences(
        "Vd is the code's design shear above the base, along one axis alone with the masses centered. Member forces "
        "come from this response, whose base shear is at the supports and includes the directional combination, "
        "accidental torsion and any factor for P-delta.",
        "Its overturning is not reduced by J." if has_overturning_reduction(code) else "",
    )


def describe_non_design_drifts(results: Results, case: str, with_overturning: bool = False) -> str:
    """Return a caution for a case whose drifts could be mistaken for the design drifts, or "" for any other case."""
    pointer = "" if results.code is None else f'Response "{CODE_CASE}" has the design drifts.'
    if case in results.combinations:
        overturning = "Overturning includes the moment of the vertical loads about the floor's center."
        return join_sentences(
            "These are not design drifts: they include the drifts of static cases such as gravity, unamplified.",
            pointer,
            overturning if with_overturning else "",
        )
    if results.code is None or case == CODE_CASE:
        return ""
    return f"These are not design drifts: the code does not amplify this case. {pointer}"
