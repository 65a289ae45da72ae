"""Time `femrs run --json` against the same job in OpenSeesPy, as whole processes, and print the tables.

Exits with 1 if a target is missed, or if the two programs' answers differ.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path
from statistics import median

from tests.benchmarks.measure import FEMRS, PHASES, ROOT, disagreement, in_child, measure, phases, write_tower

# The least ratio to the peer, and how nearly the periods must agree. The peer's shells have no
# geometric stiffness, and are another element.
TARGETS = {"frame": (15, 0.005), "core": (15, 0.03), "slabs": (4, 0.03)}
SWAYS_APART = 0.005  # once the periods' own difference is taken out
MAX_MEMORY = {"frame": 1e9, "core": 1e9, "huge": 8e9, "oval-48": 1e9}
GROWTH = {
    "Storeys of `frame`": [("frame_tower", {"storeys": n}) for n in (16, 50, 160)],
    "Modes of `core`": [("core_tower", {"modes": n}) for n in (12, 40, 120)],
    "Mesh of `slabs`, 12 storeys": [("core_tower", {"storeys": 12, "slab": size}) for size in (3.0, 1.5, 0.75)],
}
PARTS = (*TARGETS, "huge", "oval-48", "growth")


class Benchmark:
    def __init__(self, folder, repeats):
        self.folder, self.repeats, self.failures = Path(folder), repeats, []
        self.model = str(self.folder / "model.json")
        self.tables = {
            "peer": [
                ["Model", "DOFs", "femrs, s", "OpenSeesPy, s", "Ratio", "femrs, MB", "OpenSeesPy, MB", "Periods apart"]
            ],
            "positions": [["Model", "One position, s", "Five, s", "Ratio"]],
            "phases": [["Seconds in", *PHASES]],
            "growth": [["Growing", "To", "DOFs", "Seconds", "MB"]],
        }

    def check(self, holds, failure):
        self.failures += [] if holds else [failure]

    def femrs(self, model=None):
        return measure([FEMRS, "run", model or self.model, "--json"], self.folder / "ours")

    def typical(self, model=None):
        runs = [self.femrs(model) for _ in range(self.repeats)]
        return median(run.seconds for run in runs), max(run.memory for run in runs)

    def against_peer(self, name):
        dofs, (least, agreement) = in_child(write_tower, self.model, name), TARGETS[name]
        peer = [sys.executable, "-m", "tests.benchmarks.opensees_job", self.model]
        self.femrs()  # compiles the package, and fills the disk's cache
        # In turns, so that a busy spell slows both.
        ours, peers = zip(
            *[(self.femrs(), measure(peer, self.folder / "peer")) for _ in range(self.repeats)], strict=True
        )
        ratio = median(run.seconds for run in peers) / median(run.seconds for run in ours)
        ratios = [theirs.seconds / run.seconds for run, theirs in zip(ours, peers, strict=True)]
        memory, peer_memory = (max(run.memory for run in runs) for runs in (ours, peers))
        errors = in_child(disagreement, str(self.folder / "ours"), str(self.folder / "peer"))
        times = [spread([run.seconds for run in runs], 2) for runs in (ours, peers)]
        shown = f"**{ratio:.1f}** ({min(ratios):.1f} to {max(ratios):.1f})"
        sizes = [megabytes(memory), megabytes(peer_memory), f"{100 * errors['periods']:.2g} %"]
        self.tables["peer"].append([f"`{name}`", f"{dofs:,}", *times, shown, *sizes])
        self.check(ratio >= least, f"{name} is under {least} times as fast")
        self.check(memory <= (peer_memory if name == "slabs" else MAX_MEMORY[name]), f"{name} takes too much memory")
        alike = errors["periods"] <= agreement and errors["sway"] <= SWAYS_APART
        self.check(alike, f"{name} differs from the peer by {errors}")
        self.by_phase(name, self.model)
        if name != "slabs":
            in_child(write_tower, centered := str(self.folder / "centered.json"), name, None, False)
            turns = [(self.femrs().seconds, self.femrs(centered).seconds) for _ in range(self.repeats)]
            five, one = map(median, zip(*turns, strict=True))
            self.tables["positions"].append([f"`{name}`", f"{one:.2f}", f"{five:.2f}", f"{five / one:.2f}"])
            self.check(five < 2 * one, f"five positions of {name} cost over twice one")

    def alone(self, name):
        bundled = name != "huge"
        model = str(ROOT / "models" / f"{name}.toml") if bundled else self.model
        dofs = "" if bundled else f"{in_child(write_tower, model, name):,}"
        runs = [self.femrs(model) for _ in range(self.repeats if bundled else 1)]
        memory = max(run.memory for run in runs)
        self.tables["peer"].append(
            [f"`{name}`", dofs, spread([run.seconds for run in runs], 1), "", "", megabytes(memory), "", ""]
        )
        self.check(memory < MAX_MEMORY[name], f"{name} takes too much memory")
        self.by_phase(name, model)

    def by_phase(self, name, model):
        self.tables["phases"].append([f"`{name}`", *(f"{seconds:.2f}" for seconds in in_child(phases, model))])

    def growth(self):
        for title, steps in GROWTH.items():
            for tower, options in steps:
                dofs = in_child(write_tower, self.model, tower, options)
                seconds, memory = self.typical()
                self.tables["growth"].append(
                    [title, f"{[*options.values()][-1]:g}", f"{dofs:,}", f"{seconds:.2f}", megabytes(memory)]
                )
                title = ""


def spread(values, decimals):
    return f"{median(values):.{decimals}f} ({min(values):.{decimals}f} to {max(values):.{decimals}f})"


def megabytes(size):
    return f"{size / 1e6:,.0f}"


def markdown(rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)}; default all")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each program (default 5)")
    parser.add_argument("--write", action="store_true", help="put the tables in docs/performance.md")
    options = parser.parse_args()
    if options.repeats < 1 or not set(options.parts) <= set(PARTS) or (options.write and options.parts):
        parser.error("give known parts and one repeat or more; --write needs all parts")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(folder, options.repeats)
        for part in options.parts or PARTS:
            print(f"measuring {part}", file=sys.stderr)
            if part == "growth":
                benchmark.growth()
            else:
                (benchmark.against_peer if part in TARGETS else benchmark.alone)(part)
    page = ROOT / "docs" / "performance.md"
    text = page.read_text(encoding="utf-8")
    for name, rows in benchmark.tables.items():
        if len(rows) > 1:
            print(markdown(rows), end="\n\n")
            text = re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\g<1>{markdown(rows)}\n", text)
    if options.write:
        page.write_text(text, encoding="utf-8")
    sys.exit("; ".join(benchmark.failures) or 0)


if __name__ == "__main__":
    main()
