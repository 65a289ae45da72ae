"""Format the published problems for docs/verification.md: by family, by problem and by value."""

import re
from typing import NamedTuple

from tests.verification.markdown import link, paragraph, table

MAX_ROWS = 30  # a longer table is shortened
ROWS_SHOWN = 12  # in a shortened table
# The modules of `problems` in each family. Any other module is a family of its own.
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
    "Multi-support excitation": ["supports"],
}


class SummaryLine(NamedTuple):
    """A problem's line in the table of its family, which shows the value that differs most."""

    problem: str
    source: str
    within: str
    quantity: str
    reference: str
    femrs: str
    difference: str


class Entry(NamedTuple):
    """A problem's text on the page, which can be read back from the page if the problem cannot be run."""

    line: SummaryLine
    section: str

    @property
    def counts(self):
        return tuple(map(int, self.line.within.split(" of ")))

    @property
    def percent(self):
        return abs(float(self.line.difference.removesuffix(" %")))


def _is_absolute(row):
    return ".angles." in row.quantity or not row.reference


def _format_amount(row, amount, sign=""):
    if _is_absolute(row):
        return f"{round(amount, 3) + 0.0:{sign}.3f}"
    return f"{round(100 * amount / abs(row.reference), 3) + 0.0:{sign}.3f} %"


def _cells(row):
    return row.quantity, f"{row.reference:.6g}", f"{row.value:.6g}", _format_amount(row, row.value - row.reference, "+")


def build_entry(problem, rows):
    # The differences are rounded so that round-off does not break ties.
    worst = max((row for row in rows if not _is_absolute(row)), key=lambda r: round(abs(r.value / r.reference - 1), 7))
    line = SummaryLine(
        link(problem.title), problem.source, f"{sum(row.passes for row in rows)} of {len(rows)}", *_cells(worst)
    )
    text = f"{problem.description} Source: {problem.source}."
    if len(rows) > MAX_ROWS:
        text += f" The table shows the {ROWS_SHOWN} of its {len(rows)} values that are closest to their tolerance."
        rows = sorted(rows, key=lambda r: round(abs(r.value - r.reference) / r.tolerance, 4), reverse=True)[:ROWS_SHOWN]
    values = table(
        ["Quantity", "Reference", "femrs", "Difference", "Tolerance"],
        [(*_cells(row), _format_amount(row, row.tolerance) + ("" if row.passes else " **fails**")) for row in rows],
    )
    return Entry(line, f"### {problem.title}\n\n{paragraph(text)}\n\n{values}")


def read_entry(page, problem):
    """Return the entry that an earlier run wrote on the page, or None."""
    line = re.search(rf"^\| ({re.escape(link(problem.title))} \| .*) \|$", page, re.MULTILINE)
    section = re.search(rf"^### {re.escape(problem.title)}\n.*?(?=\n\n#|\n\Z)", page, re.MULTILINE | re.DOTALL)
    return Entry(SummaryLine(*line[1].split(" | ")), section[0]) if line and section else None


def by_family(entries):
    family_of = {module: family for family, modules in FAMILIES.items() for module in modules}
    families = {family: [] for family in FAMILIES}
    for problem, entry in entries.items():
        module = problem.rows.__module__.rpartition(".")[2]
        families.setdefault(family_of.get(module, module.capitalize()), []).append(entry)
    return {family: members for family, members in families.items() if members}


def summary(entries):
    lines = []
    for family, members in by_family(entries).items():
        passed, values = map(sum, zip(*(entry.counts for entry in members), strict=True))
        worst = max(members, key=lambda entry: entry.percent)
        lines.append(
            (link(family), len(members), f"{passed} of {values}", f"{worst.percent:.2f} %", worst.line.problem)
        )
    return table(["Family", "Problems", "Values within tolerance", "Largest difference", "Occurs in"], lines)


def details(entries):
    heads = ["Problem", "Source", "Within tolerance", "Value that differs most", "Reference", "femrs", "Difference"]
    parts = []
    for family, members in by_family(entries).items():
        parts += [
            f"## {family}",
            table(heads, [entry.line for entry in members]),
            *(entry.section for entry in members),
        ]
    return parts
