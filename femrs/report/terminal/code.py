"""A code's chain and its comparisons, in the words that the terminal and the report share."""

from __future__ import annotations

import textwrap
from dataclasses import replace
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.common.formatting import WIDTH, columns, figure, figures, percent, wrapped
from femrs.common.messages import counted, listed, printable
from femrs.inputs.schema.code import DESIGN
from femrs.results.results import Results, get_run_data
from femrs.results.storage.code import AxisDesign, CodeDesign, Step
from femrs.results.units import unit_of

MARKS = {"second-hand": "*", "unchecked": "**"}
LEGEND = (
    "Nobody has checked the provisions marked * or ** against the code's text: * agrees with a second-hand source, "
    "and ** is from memory. Check them before you sign."
)
# Each column of a code's storeys: its heading, and the quantity whose unit it has.
STOREY_COLUMNS = {
    "weight": ("Weight", "fz"),
    "static_force": ("Static force", "fx"),
    "static_shear": ("Static shear", "fx"),
    "static_overturning": ("Static overturning", "mx"),
    "shear": ("Design shear", "fx"),
    "overturning": ("Design overturning", "mx"),
    "drift_ratio": ("Design drift", "drift_ratio"),
    "edge_ratio": ("Edge ratio B", ""),
    "stability": ("Stability", ""),
}
WIND_COLUMNS = {
    "wind_force": ("Wind force", "fx"),
    "wind_shear": ("Wind shear", "fx"),
    "wind_overturning": ("Wind overturning", "mx"),
}
_CLAUSE = 18  # columns
_CRACKED = {"alpha_c": "column", "alpha_w": "wall"}  # symbols of factors that follow each member's stress


class Rival(NamedTuple):
    """One source of lateral load, along one axis."""

    name: str
    shear: Array  # by floor
    overturning: Array


def axes_of(code: CodeDesign) -> dict[str, AxisDesign]:
    return {"X": code.x, "Y": code.y}


def merged(steps: list[Step]) -> list[Step]:
    """A step that is alike on both axes stands once, and the two axes' versions of a step stand together."""
    lines = []
    for _, part in groupby(steps, lambda step: step.part):
        kinds: dict[tuple[str, str, int], list[Step]] = {}
        for step in part:
            key = (step.symbol or step.label, step.clause, 0)
            while any(other.axis == step.axis for other in kinds.get(key, ())):
                key = (*key[:2], key[2] + 1)
            kinds.setdefault(key, []).append(step)
        for first, *rest in kinds.values():
            alike = len(rest) == 1 and _shown(first) == _shown(rest[0])
            lines += [replace(first, axis="")] if alike else [first, *rest]
    return lines


def _shown(step: Step) -> tuple[object, ...]:
    return step.label, step.formula, step.numbers, result(step), step.passed


def result(step: Step) -> str:
    """A drift is worked as a fraction, and is in per cent everywhere else."""
    is_drift = step.symbol in ("drift", "limit")
    return _value(step) + (f" = {100 * step.value:.4g} %" if is_drift and step.value is not None else "")


def _value(step: Step) -> str:
    if step.value is None:
        return step.finding
    return f"{figure(step.value) if abs(step.value) >= 1e3 else format(step.value, '.4g')} {step.unit}".strip()


def verdict(step: Step) -> str:
    if step.overridden:
        return "OVERRIDDEN" + ("" if step.code_value is None else f"; the code gives {step.code_value:.4g}")
    return {True: "pass", False: "FAIL", None: ""}[step.passed]


def clause(step: Step) -> str:
    return step.clause + MARKS.get(step.basis, "")


def label(step: Step) -> str:
    if step.symbol == "B" and not step.clause:
        return f"{step.label} by Canada's measure, which this code does not use"
    return f"{step.label}, {step.axis.upper()}" if step.axis else step.label


def outcome(code: CodeDesign) -> str:
    checks = sum(step.passed is not None for step in code.steps)
    if not code.failures:
        return f"All {checks} checks that are made pass."
    return f"FAILS {len(code.failures)} of {counted(checks, 'check')}: {'; '.join(map(label, code.failures))}."


def overridden(code: CodeDesign) -> str:
    changed = dict.fromkeys(step.symbol for step in code.steps if step.overridden)
    return f" Overridden: {listed(changed, 20)}." * bool(changed)


def _uses_b(code: CodeDesign) -> bool:
    return any(step.symbol == "B" and step.clause for step in code.steps)


def torsion(code: CodeDesign) -> str:
    """The code's own measure, where it has a name."""
    if _uses_b(code):
        return f"B = {code.torsional_sensitivity:.2f}"
    found = code.irregularities["torsion"].figure if code.edition.startswith("ASCE") else None
    return "" if found is None else f"edge over mean storey drift, TIR = {found:.2f}"


def cracking(code: CodeDesign) -> str:
    """The factors that the code put on concrete, by the part that a member plays."""
    from femrs.analysis.codes.calculation_sheet import CRACKING

    steps, factors = [step for step in code.steps if step.part == CRACKING], dict[str, list[float]]()
    for step in steps:
        if step.value is not None:
            factors.setdefault(step.symbol, []).append(step.value)
    parts = []
    for symbol, values in factors.items():
        role, shear, _ = _CRACKED.get(symbol, symbol).replace("_", " ").partition(" shear")
        parts.append(f"{role}s{' in shear' * bool(shear)} {min(values):.3g}{' and up' * (symbol in _CRACKED)}")
    return f"{steps[0].finding}: {', '.join(parts) or 'no member takes a factor'}" if steps else ""


def _reduces_overturning(code: CodeDesign) -> bool:
    return any(step.symbol == "J" for step in code.steps)


def storey_columns(code: CodeDesign) -> dict[str, tuple[str, str]]:
    shown = {key: column for key, column in STOREY_COLUMNS.items() if key != "edge_ratio" or _uses_b(code)}
    return shown | ({"static_overturning": ("Static overturning with J", "mx")} if _reduces_overturning(code) else {})


def storeys_note(code: CodeDesign) -> str:
    reduced = ", its overturning reduced by J" * _reduces_overturning(code)
    text = (
        f"Static: the static procedure{reduced}. Design: the scaled modes{', with no J' * bool(reduced)}, in the worst "
        "mass position; forces are from shaking along that axis alone, and the amplified drift is under both."
    )
    if _uses_b(code):
        return f"{text} B: the worse edge's displacement over the mean of both, with the static forces at +-0.10 D."
    own = [step.numbers for step in code.steps if step.label.endswith(", torsion") and step.numbers]
    return text + "".join(f" Torsion: {words[0].lower()}{words[1:]}." for words in own)


def shear_remark(code: CodeDesign, axis: str) -> str:
    return f"Vd = {figure(axes_of(code)[axis.upper()].design_shear)}"


def shears_note(code: CodeDesign) -> str:
    return (
        "Vd is the code's shear above the base, along one axis alone with the masses centered. Member forces are "
        "this response's, whose base shear is at the supports and takes in the rule for the directions, accidental "
        "torsion and any factor for P-delta." + " Its overturning is not reduced by J." * _reduces_overturning(code)
    )


def caution(results: Results, case: str, with_overturning: bool) -> str:
    """For a case whose drifts might be taken for the design drifts."""
    code, is_combination = results.code, case in results.combinations
    if not is_combination and (code is None or case == DESIGN):
        return ""
    if not is_combination:
        return f'Not design drifts: the code does not amplify this case. Response "{DESIGN}" has them.'
    text = "Not design drifts: they include the static cases' own, such as gravity's, which are not amplified."
    text += f' Response "{DESIGN}" has the design drifts.' * (code is not None)
    return text + " Overturning includes the moment of vertical loads about the floor's center." * with_overturning


def column_sets(code: CodeDesign) -> dict[str, dict[str, tuple[str, str]]]:
    """The tables of storeys, by the source of their forces."""
    wind = {"Factored wind": WIND_COLUMNS} if "wind_force" in code.x.storeys else {}
    return {code.edition: storey_columns(code)} | wind


def rivals(code: CodeDesign, axis: str) -> list[Rival]:
    """The earthquake, those that it is compared with, and the wind."""
    storeys = [(name, axes_of(one)[axis].storeys) for name, one in [(code.edition, code), *code.compare.items()]]
    found = [Rival(name, one["shear"], one["overturning"]) for name, one in storeys]
    own = axes_of(code)[axis].storeys
    return found + ([Rival("wind", own["wind_shear"], own["wind_overturning"])] if "wind_shear" in own else [])


def lowest_storeys(results: Results, values: Array) -> float:
    """Summed over the storeys that stand on the base."""
    carrier, above = get_run_data(results).floors.carrier, ~np.isnan(values)
    return float(values[above & ~np.append(above, False)[carrier]].sum())


def governing_rows(results: Results, code: CodeDesign) -> list[tuple[str, str, list[float], str]]:
    """For each axis and quantity: a label, its quantity, each rival's value at the base, and which governs."""
    rows = []
    for axis in "XY":
        found = rivals(code, axis)
        for quantity, kind in (("shear", "fx"), ("overturning", "mx")):
            by_floor = np.array([getattr(one, quantity) for one in found])
            at_base = [lowest_storeys(results, values) for values in by_floor]
            live = by_floor[:, ~np.isnan(by_floor).any(axis=0)]
            first = int(np.argmax(np.round(np.array(at_base) / max(at_base), 9)))
            passed = int((live.max(axis=0) > live[first] * (1 + 1e-9)).sum())
            remark = f", but not in {counted(passed, 'storey')}" * (passed > 0)
            rows.append((f"{quantity.capitalize()} {axis}", kind, at_base, found[first].name + remark))
    return rows


def chain_text(results: Results) -> list[list[str]]:
    if (code := results.code) is None:
        return []
    lines = [f"Design to {code.edition}"]
    for part, steps in groupby(merged(code.steps), lambda step: step.part):
        lines += ["", f"  {part}", *(line for step in steps for line in _step_lines(step))]
    lines += ["", *(wrapped(LEGEND, "  ") if any(step.basis in MARKS for step in code.steps) else [])]
    blocks = [[*lines, *wrapped(outcome(code), "  ")], _positions(results, code), _governing(results, code)]
    return [block for block in blocks if block]


def working(step: Step) -> str:
    if not step.formula:
        return step.numbers
    if step.value is None:
        return f"{step.formula}, that is {step.numbers}"
    plain = _value(step).removesuffix(step.unit).strip()
    return " = ".join(part for part in dict.fromkeys([step.formula, step.numbers]) if part != plain)


def _step_lines(step: Step) -> list[str]:
    worked = working(step) if step.formula else ""
    text = (": " if step.value is None else " = ").join(filter(None, [step.symbol, worked, result(step)]))
    text += f" ({step.numbers})" * bool(step.numbers and not step.formula)
    text = f"{label(step)}: {text}{f'  [{verdict(step)}]' * bool(verdict(step))}"
    lead = f"    {clause(step):{_CLAUSE}} "
    indent = " " * (_CLAUSE + 7)
    return textwrap.wrap(printable(text), WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)


def _positions(results: Results, code: CodeDesign) -> list[str]:
    force = results.units["force"]
    if len(code.x.positions) == 1:
        return []
    rows = []
    for axis, along in axes_of(code).items():
        alike: dict[tuple[str, ...], list[str]] = {}
        for name, one in along.positions.items():
            alike.setdefault(tuple(f"{value:.5g}" for value in vars(one).values()), []).append(name)
        rows += [(axis, ", ".join(names), along.positions[names[0]]) for names in alike.values()]
    headings = ["<Axis", "<Masses", f"Ve\n{force}", f"Vd\n{force}", "Scale on\nforces", "Scale on\ndeflections"]
    keys = ("elastic_shear", "design_shear", "scale", "drift_scale")
    cells = [[row[0] for row in rows], [row[1] for row in rows]]
    cells += [figures(getattr(one, key) for *_, one in rows) for key in keys]
    return ["Scales in each mass position", *columns(headings, cells)]


def _governing(results: Results, code: CodeDesign) -> list[str]:
    names = [one.name for one in rivals(code, "X")]
    if len(names) == 1:
        return []
    rows, units = governing_rows(results, code), results.units
    labels = [f"{name}, {units['force']}{('*' + units['length']) * (kind == 'mx')}" for name, kind, *_ in rows]
    cells = zip(*(figures(values) for _, _, values, _ in rows), strict=True)
    headings = ["<At the base", *(printable(name).lstrip("<") for name in names), "<Governs"]
    lines = ["Which governs", *columns(headings, [labels, *cells, [row[3] for row in rows]])]
    for name, other in code.compare.items():
        drift = max(np.nanmax(axis.storeys["drift_ratio"]) for axis in (other.x, other.y))
        text = f"{name}, to {other.edition}: design drift {percent(drift, 2)} %. {outcome(other)}{overridden(other)}"
        lines += wrapped(text, "  ")
    return lines


def storeys_text(results: Results, code: CodeDesign, names: list[str]) -> list[str]:
    names = [name for name in names if not np.isnan(code.x.storeys["weight"][results.floors.names.index(name)])]
    floors, lines = list(map(results.floors.names.index, names)), []
    for (source, shown), (axis, along) in product(column_sets(code).items(), axes_of(code).items()):
        headings, cells = ["<\n\nFloor"], [names]
        for key, (heading, kind) in shown.items():
            unit = kind and (unit_of(kind, get_run_data(results).units) or "%")
            headings.append("\n".join(["", "", *heading.split(maxsplit=2), unit][-4:]))
            cells.append(figures(along.storeys[key][floors] * (100 if unit == "%" else 1), 4 if kind else 3))
        lines += [f"{source} along {axis}", *filter(str.strip, columns(headings, cells)), ""]
    return [*lines, *wrapped(storeys_note(code), "  ")]
