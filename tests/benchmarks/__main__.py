"""Time femrs against OpenSeesPy and against release 1.0.0, and print the tables.

Exits with 1 if a target is missed, or if the answers differ.
"""

import argparse
import compileall
import json
import sys
import tempfile
from functools import cached_property, partial
from math import isclose
from pathlib import Path
from statistics import median

from tests.benchmarks.jobs import PHASES, compare_with_peer, read_key_results, time_phases, write_tower
from tests.benchmarks.measure import FEMRS, ROOT, call_in_child, measure, measure_in_turns
from tests.benchmarks.release import extract_release
from tests.benchmarks.tables import format_megabytes, format_spread, format_table, update_table

HERE = Path(__file__).parent
PAGE = ROOT / "docs" / "performance.md"
MODELS = {
    "mixed-use-22": HERE / "mixed-use-22.toml",
    "vancouver-25": ROOT / "models" / "vancouver-25.toml",
    "oval-48": ROOT / "models" / "oval-48.toml",
}
# How many times as fast femrs must be.
PEER_TARGETS = {"frame": 15, "core": 15, "slabs": 5}
RELEASE_TARGETS = {"mixed-use-22": 3, "vancouver-25": 1.5, "oval-48": 1.5, "report": 2, "rerun": 3}
MAX_MEMORY = {"frame": 1e9, "core": 1e9, "huge": 8e9, "oval-48": 1e9}  # `slabs` may take as much as the peer
MAX_POSITIONS_RATIO = 2  # of the time for five mass positions to that for one
# The peer's shell is another element, and has no geometric stiffness.
PERIOD_TOLERANCES = {"frame": 0.005, "core": 0.03, "slabs": 0.03}
DISPLACEMENT_TOLERANCE = 0.005
RELEASE_TOLERANCE = 1e-4  # on periods and base shears
GROWTH = {
    "Storeys of `frame`": [("frame_tower", {"storeys": n}) for n in (16, 50, 160)],
    "Modes of `core`": [("core_tower", {"modes": n}) for n in (12, 40, 120)],
    "Mesh of `slabs`, 12 storeys": [("core_tower", {"storeys": 12, "slab": size}) for size in (3.0, 1.5, 0.75)],
}
HEADERS = {
    "peer": ["Model", "DOFs", "femrs, s", "OpenSeesPy, s", "Ratio", "femrs, MB", "OpenSeesPy, MB", "Periods differ"],
    "release": ["Job", "femrs, s", "1.0.0, s", "Ratio", "Target", "femrs, MB", "1.0.0, MB"],
    "positions": ["Model", "One position, s", "Five, s", "Ratio"],
    "phases": ["Seconds in", *PHASES],
    "growth": ["What grows", "To", "DOFs", "Seconds", "MB"],
}


def list_seconds(runs):
    return [run.seconds for run in runs]


def find_peak_memory(runs):
    return max(run.memory for run in runs)


class Benchmark:
    """Measures the parts, and collects the rows of the tables and the targets that are missed."""

    def __init__(self, folder, repeats):
        self.folder = Path(folder)
        self.repeats = repeats
        self.rows = {name: [] for name in HEADERS}
        self.failures = []
        self.tower = str(self.folder / "tower.json")
        self.output = str(self.folder / "output")
        self.other_output = str(self.folder / "other-output")  # of the peer or the release

    @cached_property
    def release(self):
        """The folder of release 1.0.0."""
        extract_release(self.folder / "release")
        return self.folder / "release"

    def require(self, condition, failure):
        if not condition:
            self.failures.append(failure)

    def run_femrs(self, model):
        return measure([*FEMRS, "run", model, "--json"], self.output)

    def compare_times(self, name, runs, other_runs, target):
        """Check the ratio of the median times, and return the cells for both times and for the ratio."""
        ratio = median(list_seconds(other_runs)) / median(list_seconds(runs))
        ratios = [other.seconds / run.seconds for run, other in zip(runs, other_runs, strict=True)]
        self.require(ratio >= target, f"{name} is {ratio:.2f} times as fast, and the target is {target:g}")
        ratio_cell = f"**{ratio:.1f}** ({min(ratios):.1f} to {max(ratios):.1f})"
        return [format_spread(list_seconds(runs)), format_spread(list_seconds(other_runs)), ratio_cell]

    def check_memory(self, name, runs, limit):
        memory = find_peak_memory(runs)
        self.require(memory <= limit, f"{name} takes {format_megabytes(memory)} MB, over {format_megabytes(limit)}")

    def measure_phases(self, name, model):
        self.rows["phases"].append([f"`{name}`", *(f"{part:.2f}" for part in call_in_child(time_phases, str(model)))])

    def measure_against_peer(self, name):
        dofs = call_in_child(write_tower, self.tower, name)
        peer = [sys.executable, "-m", "tests.benchmarks.opensees_job", self.tower]
        jobs = [partial(self.run_femrs, self.tower), partial(measure, peer, self.other_output)]
        runs, peer_runs = measure_in_turns(jobs, self.repeats)
        self.check_memory(name, runs, MAX_MEMORY.get(name, find_peak_memory(peer_runs)))
        periods, displacements = call_in_child(compare_with_peer, self.output, self.other_output)
        self.require(
            periods <= PERIOD_TOLERANCES[name] and displacements <= DISPLACEMENT_TOLERANCE,
            f"{name} differs from the peer by {periods:.2%} in period and {displacements:.2%} in displacement",
        )
        times = self.compare_times(name, runs, peer_runs, PEER_TARGETS[name])
        memory = [format_megabytes(find_peak_memory(each)) for each in (runs, peer_runs)]
        self.rows["peer"].append([f"`{name}`", f"{dofs:,}", *times, *memory, f"{100 * periods:.2g} %"])
        self.measure_phases(name, self.tower)
        if name != "slabs":
            self.measure_positions(name)

    def measure_positions(self, name):
        centered = str(self.folder / "centered.json")
        call_in_child(write_tower, centered, name, None, False)
        jobs = [partial(self.run_femrs, model) for model in (centered, self.tower)]
        one, five = (median(list_seconds(runs)) for runs in measure_in_turns(jobs, self.repeats))
        self.rows["positions"].append([f"`{name}`", f"{one:.2f}", f"{five:.2f}", f"{five / one:.2f}"])
        self.require(five < MAX_POSITIONS_RATIO * one, f"five positions of {name} cost {five / one:.1f} times one")

    def measure_huge(self, name):
        dofs = call_in_child(write_tower, self.tower, name)
        run = self.run_femrs(self.tower)
        self.check_memory(name, [run], MAX_MEMORY[name])
        memory = format_megabytes(run.memory)
        self.rows["peer"].append([f"`{name}`", f"{dofs:,}", f"{run.seconds:.1f}", "", "", memory, "", ""])
        self.measure_phases(name, self.tower)

    def measure_against_release(self, name, label, job):
        """Add the row of `job(output, root)`, which returns a `Run`, and return the runs of this checkout."""
        jobs = [partial(job, self.output, ROOT), partial(job, self.other_output, self.release)]
        runs, release_runs = measure_in_turns(jobs, self.repeats)
        times = self.compare_times(name, runs, release_runs, RELEASE_TARGETS[name])
        memory = [format_megabytes(find_peak_memory(each)) for each in (runs, release_runs)]
        self.rows["release"].append([label, *times, f"{RELEASE_TARGETS[name]:g}", *memory])
        return runs

    def check_same_results(self, name, read):
        """Check that `read` finds the same numbers in the last outputs of this checkout and of the release."""
        values = read(self.output)
        expected = read(self.other_output)
        is_same = len(values) == len(expected) and all(
            map(partial(isclose, rel_tol=RELEASE_TOLERANCE), values, expected)
        )
        self.require(is_same, f"the periods or base shears of {name} differ from those of 1.0.0")

    def measure_model(self, name):
        job = partial(measure, [*FEMRS, "run", MODELS[name], "--json"])
        runs = self.measure_against_release(name, f"`{name}`", job)
        if name in MAX_MEMORY:
            self.check_memory(name, runs, MAX_MEMORY[name])
        self.check_same_results(name, partial(call_in_child, read_key_results))
        self.measure_phases(name, MODELS[name])

    def measure_report(self, name):
        def write_report(output, root):
            page = self.folder / "report.html"
            run = measure([*FEMRS, "report", MODELS["vancouver-25"], "-o", page], output, root)
            if b"data:image/" not in page.read_bytes():
                sys.exit("The report has no pictures, so its time would mean little. Install OpenGL.")
            page.unlink()
            return run

        self.measure_against_release(name, "Report of `vancouver-25`", write_report)

    def measure_rerun(self, name):
        def read(output):
            return json.loads(Path(output).read_bytes())

        def rerun(output, root):
            run = measure([sys.executable, "-P", HERE / "rerun.py", MODELS["vancouver-25"]], output, root)
            return run._replace(seconds=read(output)["seconds"])

        self.measure_against_release(name, "Second run of `vancouver-25`", rerun)
        self.check_same_results(name, lambda output: read(output)["results"])

    def measure_growth(self, _name):
        for title, steps in GROWTH.items():
            for tower, options in steps:
                dofs = call_in_child(write_tower, self.tower, tower, options)
                runs = [self.run_femrs(self.tower) for _ in range(self.repeats)]
                size = list(options.values())[-1]
                cost = [f"{median(list_seconds(runs)):.2f}", format_megabytes(find_peak_memory(runs))]
                self.rows["growth"].append([title, f"{size:g}", f"{dofs:,}", *cost])


PARTS = {
    **dict.fromkeys(PEER_TARGETS, Benchmark.measure_against_peer),
    "huge": Benchmark.measure_huge,
    **dict.fromkeys(MODELS, Benchmark.measure_model),
    "report": Benchmark.measure_report,
    "rerun": Benchmark.measure_rerun,
    "growth": Benchmark.measure_growth,
}


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)}; default: all")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each program; default: 5")
    parser.add_argument("--write", action="store_true", help="put the measured rows in docs/performance.md")
    options = parser.parse_args()
    if options.repeats < 1 or not set(options.parts) <= set(PARTS):
        parser.error("give known parts, and at least one repeat")
    return options


def main():
    options = parse_arguments()
    for package in ("femrs", "viewer"):
        compileall.compile_dir(ROOT / package, quiet=1)
    measure([*FEMRS, "run", ROOT / "models" / "pavilion.toml"])  # this reads the libraries into the disk's cache
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(folder, options.repeats)
        for part in options.parts or PARTS:
            print(f"measuring {part}", file=sys.stderr)
            PARTS[part](benchmark, part)
    tables = {name: [HEADERS[name], *rows] for name, rows in benchmark.rows.items() if rows}
    for table in tables.values():
        print(*format_table(table), sep="\n", end="\n\n")
    for failure in benchmark.failures:
        print(f"MISSED: {failure}")
    if options.write:
        for name, table in tables.items():
            PAGE.write_text(update_table(PAGE.read_text(encoding="utf-8"), name, table), encoding="utf-8")
    return int(bool(benchmark.failures))


if __name__ == "__main__":
    sys.exit(main())
