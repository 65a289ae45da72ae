"""Stresses, ratios, resultants and accompanying forces as text, worked out for the chosen names alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from femrs.common.formatting import columns, figures, wrapped
from femrs.common.messages import InputError, listed, quoted, suggest
from femrs.report.terminal.ratios import SUMMED, ratio_text
from femrs.results.design.concurrent_forces import TABLES
from femrs.results.design.design import Design
from femrs.results.results import Results, get_run_data
from femrs.results.table import Table
from femrs.results.units import unit_of

_OF_MEMBERS, _IN_PLAN = (("V2", "V3"), ("M2", "M3")), (("fx", "fy"), ("mx", "my"))
_PAIRS = {
    **dict.fromkeys(("frames", "piers", "spandrels", "cuts"), _OF_MEMBERS),
    **dict.fromkeys(("base", "reactions", "springs"), _IN_PLAN),
    **dict.fromkeys(("nodes", "diaphragms"), (("ux", "uy"),)),
    "storeys": (("shear_x", "shear_y"), ("overturning_x", "overturning_y"), ("drift_x", "drift_y")),
}
# Each table, and the one whose names it has.
DESIGN_TABLES = {
    "fibres": "frames",
    "ratios": "frames",
    "principal": "shells",
    "corners": "storeys",
    **{f"{table}.resultants": table for table in _PAIRS},
    **{f"{table}.accompanying": table for table in TABLES},
}
TORQUES = "The code's static torques have no sign here: their effects on each force are added, on the safe side."
_REMARKS = {
    "fibres": f"Tension is positive. {SUMMED}",
    "ratios": f"P, M2 and M3 act together where and when the ratio is largest, and are not amplified. {SUMMED}",
    "principal": "Angles are of the stress's direction, from axis 1 towards axis 2. The shear is in the shell's plane.",
    "corners": "At the corners of the box around each floor. Summed is the vector sum of the two peaks.",
    "resultants": "The angle is from the first component towards the second. Summed is the peaks' vector sum.",
    "accompanying": "Each row is a set that acts together, when the force that it names is at its max or its min.",
}
_HEADINGS = {"amplification2": "amplified\nM2 by", "amplification3": "amplified\nM3 by", "at": "from i"}
Choose = Callable[[list[str], str], list[str]]


def design_text(results: Results, table: str, case: str | None, choose: Choose) -> str:
    """`choose` picks among a table's names, and refuses if there are none."""
    record, source, designs = get_run_data(results), DESIGN_TABLES[table], results.design
    if not designs or (case is not None and case not in designs):
        mend = suggest(case, designs, "Add a load case or a response to the model.")
        raise InputError(f"there is no case{'' if case is None else ' ' + quoted(case)}. {mend}", "--case")
    names, remarks = record.layout.tables[source][0], [_REMARKS[table.rpartition(".")[2]]]
    if table == "ratios":
        if not record.tables.get("capacities"):
            raise InputError("the model has no [capacities]. Add them, or choose another table.", "--table")
        names = [names[frame] for frame in designs._capacities.frames]
    if source != "base":
        names = choose(names, "frames with capacities" if table == "ratios" else source)
    if table == "corners" and not record.floors.rigid.all():
        remarks.append("A floor that is not rigid is read at the middles of the two sides that meet there.")
    shown = {case: designs[case]} if case is not None else designs._checked if table == "ratios" else designs
    blocks = []
    for title, design in _titled(list(shown.values())):
        lines = wrapped(f"{table}: {title}")
        if design._case.has_torques:
            lines += wrapped(TORQUES, "  ")
        if table.endswith(".resultants"):
            for pair in _PAIRS[source]:
                found = design._resultant(source, *pair, names)
                lines += _lines(results, found, unit_of(pair[0], record.units), f"of {pair[0]} and {pair[1]}")
        elif table.endswith(".accompanying"):
            lines += _lines(results, design._accompanying(source, names))
        else:
            found = getattr(design, f"_{table}")(names)
            if table == "fibres":
                found, remarks[1:] = _with_moduli(results, found)
            lines += _lines(results, found, unit_of("ux" if table == "corners" else "S11", record.units))
        blocks.append(lines)
    return "\n\n".join("\n".join(block) for block in [*blocks, wrapped(" ".join(remarks))])


def _titled(designs: list[Design]) -> Iterator[tuple[str, Design]]:
    for design in designs:
        yield design._case.title, design
        if design.mean is not None:
            yield f"{design._case.title}, mean of the suite", design.mean


def _with_moduli(results: Results, fibres: Table) -> tuple[Table, list[str]]:
    """The frames that have stresses, and a remark on the others."""
    known = ~np.isnan(fibres.array[:, 0, 0])
    if known.all():
        return fibres, []
    record, names = get_run_data(results), np.array(fibres.names, dtype=object)
    section_of = dict(zip(record.layout.tables["frames"][0], record.geometry.frame_sections, strict=True))
    sections = listed(dict.fromkeys(section_of[name] for name in names[~known]))
    remark = f"A general section has no stresses without its moduli. Add S22 and S33 to: {sections}."
    if not known.any():
        raise InputError(remark[0].lower() + remark[1:], "--table")
    return Table(fibres.array[known], list(names[known]), *fibres.labels[1:]), [remark]


def _lines(results: Results, table: Table, unit: str = "", lead: str = "") -> list[str]:
    """`unit` is that of the columns whose name does not tell."""
    *keys, labels = table.labels
    values, units = table.array.reshape(-1, len(labels)), get_run_data(results).units
    is_ratios = labels[0] == "ratio"

    def unit_for(label: str) -> str:
        if label.endswith("angle"):
            return "deg"
        if label == "drift_ratio" or (is_ratios and label not in ("P", "M2", "M3")):
            return {"at": units.length, "time": "s"}.get(label, "")
        return unit_of(label, units) if is_ratios or not unit else unit

    shown = {label: unit_for(label) for label in labels}
    headings, cells = ["<"] * len(keys), [list(part) for part in zip(*product(*keys), strict=True)]
    for label, column in zip(labels, values.T, strict=True):
        if np.isnan(column).all() or (label.startswith("amplification") and (column == 1).all()):
            continue
        headings.append(f"{_HEADINGS.get(label, label)}\n{shown[label]}".strip())
        if is_ratios and not shown[label]:
            cells.append(list(map(ratio_text, column)))
        else:
            # Columns of one unit share their decimals, so that round-off shows as zero.
            alike = values[:, [its == shown[label] for its in shown.values()]] if shown[label] else column
            cells.append(figures(column, 4, 180 if shown[label] == "deg" else float(np.nanmax(abs(alike)))))
    return [*wrapped(lead, "  "), *columns(headings, cells)]
