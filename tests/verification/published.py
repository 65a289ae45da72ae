"""The published problems' part of docs/verification.md: by family, by problem and by value."""

import re
from typing import NamedTuple

from tests.verification.markdown import link, paragraph, table

LONG, SHOWN = 30, 12  # rows
# By module of `problems`. Any other module is a family of its own.
FAMILIES = {
    "Frames": ["csi_frames", "nafems_frames", "second_order", "textbooks"],
    "Whole models": ["whole_models"],
    "Walls": ["csi_walls"],
    "Shells": ["shells"],
    "Imported models": ["etabs", "sap2000_files"],
    "Building codes": ["codes"],
    "Records": ["records"],
    "Time histories": ["histories"],
    "Dampers": ["damping"],
    "Supports that move apart": ["supports"],
}


class Line(NamedTuple):
    """A problem in its family's table, by the value that differs most."""

    problem: str
    source: str
    within: str
    quantity: str
    reference: str
    femrs: str
    difference: str


class Entry(NamedTuple):
    """All that the page says of a problem. It is text, so that it can be read back where the problem cannot be run."""

    line: Line
    section: str

    @property
    def counts(self):
        return tuple(map(int, self.line.within.split(" of ")))

    @property
    def percent(self):
        return abs(float(self.line.difference.removesuffix(" %")))


def _is_absolute(row):
    return ".angles." in row.quantity or not row.reference


def _share(row, amount, sign=""):
    if _is_absolute(row):
        return f"{round(amount, 3) + 0.0:{sign}.3f}"
    return f"{round(100 * amount / abs(row.reference), 3) + 0.0:{sign}.3f} %"


def _cells(row):
    return row.quantity, f"{row.reference:.6g}", f"{row.value:.6g}", _share(row, row.value - row.reference, "+")


def entry(problem, rows):
    # Rounded, so that round-off does not choose among equals.
    worst = max((row for row in rows if not _is_absolute(row)), key=lambda r: round(abs(r.value / r.reference - 1), 7))
    line = Line(link(problem.title), problem.source, f"{sum(row.holds for row in rows)} of {len(rows)}", *_cells(worst))
    text = f"{problem.description} Source: {problem.source}."
    if len(rows) > LONG:
        text += f" These are the {SHOWN} of its {len(rows)} values that come nearest to their tolerance."
        rows = sorted(rows, key=lambda r: round(abs(r.value - r.reference) / r.tolerance, 4), reverse=True)[:SHOWN]
    values = table(
        ["Quantity", "Reference", "femrs", "Difference", "Tolerance"],
        [(*_cells(row), _share(row, row.tolerance) + ("" if row.holds else " **fails**")) for row in rows],
    )
    return Entry(line, f"### {problem.title}\n\n{paragraph(text)}\n\n{values}")


def entry_on(page, problem):
    """As an earlier run left it, or None."""
    line = re.search(rf"^\| ({re.escape(link(problem.title))} \| .*) \|$", page, re.MULTILINE)
    section = re.search(rf"^### {re.escape(problem.title)}\n.*?(?=\n\n#|\n\Z)", page, re.MULTILINE | re.DOTALL)
    return Entry(Line(*line[1].split(" | ")), section[0]) if line and section else None


def by_family(entries):
    family_of = {module: family for family, modules in FAMILIES.items() for module in modules}
    found = {family: [] for family in FAMILIES}
    for problem, one in entries.items():
        module = problem.rows.__module__.rpartition(".")[2]
        found.setdefault(family_of.get(module, module.capitalize()), []).append(one)
    return {family: ones for family, ones in found.items() if ones}


def summary(entries):
    lines = []
    for family, ones in by_family(entries).items():
        held, values = map(sum, zip(*(one.counts for one in ones), strict=True))
        worst = max(ones, key=lambda one: one.percent)
        lines.append((link(family), len(ones), f"{held} of {values}", f"{worst.percent:.2f} %", worst.line.problem))
    return table(["Family", "Problems", "Values within tolerance", "Largest difference", "In"], lines)


def details(entries):
    heads = ["Problem", "Source", "Within tolerance", "Value that differs most", "Reference", "femrs", "Difference"]
    parts = []
    for family, ones in by_family(entries).items():
        parts += [f"## {family}", table(heads, [one.line for one in ones]), *(one.section for one in ones)]
    return parts
