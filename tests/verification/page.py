"""Build docs/verification.md: first the summary that a checking engineer needs, then every problem."""

from tests.verification import published, spread_text
from tests.verification.markdown import bullets, link, paragraph

INTRODUCTION = """\
# Verification

This page compares femrs with published results and with OpenSees. **The published values are second-hand.** They come
from other projects and lectures that quote CSI, AISC, NAFEMS and the textbooks, and were not checked against the
originals. Inputs that were recalled from memory are marked."""

NOTABLE = 2  # per cent: a problem that differs by more is a known discrepancy, and its cause must be given here
CAUSES = {
    "Shells: straight cantilever, 6 x 1": """The mesh is deliberately poor. Long, distorted shells are too stiff in
        their plane, especially triangles, and the torsional rotation of a strip one shell wide is 27 % too small. See
        [Shells](shells.md) for how fine a mesh must be""",
    "Shells: curved cantilever": "The strip is in torsion and is only one shell wide",
    "Shells: Cook's membrane": "The mesh is only 4 x 4",
    "Shells: straight cantilever, refined": "The most obtuse triangles remain too stiff",
    "ETABS 15a: plane wall": "The reference is published to two digits, so rounding alone can account for 4 %",
    "ETABS 15b: wall on columns": "The mesh is of triangles, and parts of the model are assumed",
    "Wilson's correlation coefficients": "The reference is published to one digit, as 0.004",
    "SAP2000 1-022: seven-storey frame": "The reference is a mass participation ratio that is published to one digit",
    "A spectrally matched record": "The spectrum of a matched record only approximates the target",
}

UPKEEP = """\
## Regenerating this page

- `python -m tests.verification` solves every published problem and writes this page. It exits with status 1 if a value
  is outside its tolerance.
- With `--random`, it first analyses all the random buildings again, which takes about 8 minutes on one core. Their
  statistics are stored in `tests/verification/spread.json` between such runs.
- `pytest tests/verification` checks every published value and a few dozen of the random buildings.

Some problems need OpenSeesPy, or records and model files by other authors that are not in the repository. If these are
missing, the command names each affected problem and leaves its rows unchanged.

To add a problem, put a module in `tests/verification/problems` with a function that is decorated with `@problem` and
yields the rows. The files `tests/verification/test_*traps.py` reproduce faults that users have met in other programs,
such as signs dropped before CQC or mass lost through chained constraints. Each test is named after its fault."""


def _format_discrepancies(entries):
    lines = []
    for problem, entry in sorted(entries.items(), key=lambda pair: -pair[1].percent):
        passed, total = entry.counts
        if passed < total:
            lines.append(f"{entry.line.problem}: **{total - passed} of its values are outside their tolerance**.")
        elif entry.percent > NOTABLE:
            cause = CAUSES.get(problem.title, "The difference is **unexplained**")
            lines.append(f"{entry.line.problem}, {entry.percent:.1f} %. {cause}.")
    lines.append(
        f"""P-delta by loads is approximate where loads act along members (see the {link("Outliers", "outliers")}).
        Divide a member into several elements where that matters."""
    )
    return bullets(lines)


def build_page(entries, spread):
    """Return the text of the page."""
    parts = [
        INTRODUCTION,
        published.summary(entries),
        spread_text.summary(spread),
        paragraph(
            """For a published problem, the difference is a percentage of the reference value. Angles and reference
            values of zero are excluded from the largest difference. For a random building, the difference is that of
            the quantity that differs most, as a fraction of the largest value of the same kind."""
        ),
        "## Known discrepancies",
        paragraph(
            f"""This list has every problem that differs by more than {NOTABLE} %. The tolerances of these problems
            record the known discrepancies and are not accuracy targets."""
        ),
        _format_discrepancies(entries),
        UPKEEP,
        *spread_text.frames(spread["frames"]),
        *spread_text.wall_buildings(spread["walls"]),
        *published.details(entries),
    ]
    return "\n\n".join(parts) + "\n"
