"""docs/verification.md: what a checker needs first, then every problem."""

from tests.verification import published, spread_text
from tests.verification.markdown import bullets, link, paragraph

INTRODUCTION = """\
# Verification

femrs beside published answers and beside OpenSees. **The published values are second-hand.** They come from other
projects and lectures that quote CSI, AISC, NAFEMS and the textbooks, and were not checked against the originals. Inputs
from memory are marked."""

NOTABLE = 2  # per cent: a problem that differs by more is a known miss, and needs its cause here
CAUSES = {
    "Shells: straight cantilever, 6 x 1": """a mesh made to be bad. Long, distorted shells are too stiff in their plane,
        triangles most, and a strip one shell wide twists 27 % too little. [Shells](shells.md) says how fine a mesh
        must be""",
    "Shells: curved cantilever": "one shell across a strip that twists",
    "Shells: Cook's membrane": "a mesh of 4 x 4",
    "Shells: straight cantilever, refined": "the bluntest triangles stay too stiff",
    "ETABS 15a: plane wall": "published to two digits, which alone allows 4 %",
    "ETABS 15b: wall on columns": "triangles, on a model that is partly assumed",
    "Wilson's correlation coefficients": "published to one digit, as 0.004",
    "SAP2000 1-022: seven-storey frame": "a mass ratio published to one digit",
    "A matched record": "its spectrum only approaches the target",
}

UPKEEP = """\
## Regenerating this page

- `python -m tests.verification` solves every published problem and writes this page. It exits with 1 if a value misses
  its tolerance.
- With `--random` it first runs all the random buildings again, in about 8 minutes of one core.
  `tests/verification/spread.json` keeps their figures between such runs.
- `pytest tests/verification` asserts every published value, and a few dozen of the random buildings.

Some problems need OpenSeesPy, or records and model files of other authors that are not in the repository. Without them
the command names each such problem and keeps its rows as they were.

To add a problem, put a module in `tests/verification/problems` whose function under `@problem` yields its rows.
The files `tests/verification/test_*traps.py` reproduce faults that users have met in other programs, such as signs
dropped before CQC or mass lost through chained constraints. Each test is named after its fault."""


def _misses(entries):
    lines = []
    for problem, one in sorted(entries.items(), key=lambda pair: -pair[1].percent):
        held, values = one.counts
        if held < values:
            lines.append(f"{one.line.problem}: **{values - held} of its values miss their tolerance**.")
        elif one.percent > NOTABLE:
            lines.append(f"{one.line.problem}, {one.percent:.1f} %: {CAUSES.get(problem.title, '**unexplained**')}.")
    lines.append(
        f"""P-delta by loads is approximate where loads act along members: see the {link("Outliers", "outliers")}.
        Divide a member where that matters."""
    )
    return bullets(lines)


def page(entries, spread):
    parts = [
        INTRODUCTION,
        published.summary(entries),
        spread_text.summary(spread),
        paragraph(
            """A published difference is a share of its reference; angles and references of zero are left out of the
            largest. A random building counts by its worst quantity, as a share of the largest value of that kind."""
        ),
        "## Known misses",
        f"Every problem that differs by over {NOTABLE} %. Their tolerances record these misses, and are no targets.",
        _misses(entries),
        UPKEEP,
        *spread_text.frames(spread["frames"]),
        *spread_text.wall_buildings(spread["walls"]),
        *published.details(entries),
    ]
    return "\n\n".join(parts) + "\n"
