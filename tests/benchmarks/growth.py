"""CPU time and memory of each reader, and of each count that users grow, at a usual size and at ten times it.

python -m tests.benchmarks.growth [WORD...]    # only the jobs whose names hold a word

Memory is the peak that Python and NumPy allocate, found in a second run since tracing slows it.
"""

import gc
import json
import sys
import tempfile
import time
import tracemalloc
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from itertools import product
from pathlib import Path

import numpy as np

import femrs
from femrs.analysis.modal_identification.recording import read_recording
from femrs.cli.main import main as command
from femrs.common.messages import Log
from femrs.studies.checkpoint import Checkpoint, CheckpointHeader
from femrs.studies.job import VariantOutcome
from femrs.studies.variants import read_variant_table

JOBS = {}  # by name: the usual size, and a function from a size and a folder to the work to be measured
SECTION = {"shape": "rect", "material": "concrete", "depth": 0.6, "width": 0.6}


def register_job(name, usual):
    def register(prepare):
        JOBS[name] = usual, prepare
        return prepare

    return register


def register_run(name, usual):
    """Register a function that returns a model's tables. The whole run is measured, with its summary."""

    def register(build_tables):
        def prepare(count, _):
            tables = build_tables(count)
            return lambda: str(femrs.run(femrs.Model.from_dict(tables)))

        JOBS[name] = usual, prepare
        return build_tables

    return register


def building(storeys=10, bays=3):
    return {
        "format": 1,
        "units": {"force": "kN", "length": "m"},
        "building": {"storeys": [{"name": f"L1..L{storeys}", "height": 3}], "mass": {"dead": 1}},
        "grids": {"plan": {"x": {f"X{k}": 6 * k for k in range(bays + 1)}, "y": {str(k): 6 * k for k in range(4)}}},
        "materials": {"concrete": {"E": 3e7, "nu": 0.2, "density": 2.4}},
        "sections": {"member": SECTION, "wall": {"shape": "shell", "material": "concrete", "thickness": 0.3}},
        "columns": {"frame": {"at": f"X0..X{bays}-0..3", "section": "member"}},
        "beams": {"frame": {"grid": f"X0..X{bays}-0..3", "section": "member"}},
        "floors": {"slab": {"outline": ["X0-0", f"X{bays}-0", f"X{bays}-3", "X0-3"], "loads": {"dead": {"area": 5}}}},
        "loads": {"dead": {"self_weight": 1}},
        "spectra": {"flat": {"periods": [0, 1000], "values": [0.5, 0.5], "unit": "g"}},
        "analysis": {"modes": 6, "vertical_mass": False},
        "responses": {"quake": {"spectrum": "flat"}},
    }


def build_frame(count):
    """Return a plain model of about `count` frames, which grows in length."""
    return femrs.Model.from_dict(building(bays=max(count // 110, 1))).expand().to_dict()


def write_lines(path, rows):
    path.write_text("\n".join(rows), encoding="utf-8")
    return path


def draw_noise(*shape):
    return np.random.default_rng(0).normal(0, 0.1, shape).round(6)


def model_file(name):
    def prepare(count, folder):
        femrs.Model.from_dict(build_frame(count)).save(folder / name)
        return lambda: femrs.load_model(folder / name).expand()

    return prepare


register_job("TOML model: frames", 2000)(model_file("model.toml"))
register_job("JSON model: frames", 2000)(model_file("model.json"))


@register_job("Saved results: frames", 2000)
def saved_results(count, folder):
    femrs.run(femrs.Model.from_dict(build_frame(count))).save(folder / "results.npz")
    return lambda: femrs.load_results(folder / "results.npz")


@register_job("Spectrum file: rows", 1000)
def spectrum_file(count, folder):
    path = write_lines(folder / "spectrum.csv", (f"{k / 100},0.5" for k in range(count)))
    return femrs.Model.from_dict(building(1, 1) | {"spectra": {"flat": {"file": str(path), "unit": "g"}}}).expand


@register_job("Record in CSV: samples", 10_000)
def csv_record(count, folder):
    path = write_lines(folder / "record.csv", (f"{k / 100},{value}" for k, value in enumerate(draw_noise(count))))
    return lambda: femrs.load_record(path, unit="g")


@register_job("Record in AT2: samples", 10_000)
def peer_record(count, folder):
    rows = ("".join(f"{value:15.7E}" for value in row) for row in draw_noise(count // 5, 5))
    path = write_lines(folder / "record.at2", ["PEER", "Noise", "IN UNITS OF G", f"NPTS= {count}, DT= .01 SEC", *rows])
    return lambda: femrs.load_record(path)


@register_job("PSD file, to a spectrum: rows", 1000)
def psd_file(count, folder):
    path = write_lines(folder / "psd.csv", (f"{hertz},0.001" for hertz in np.linspace(0.1, 50, count)))

    def convert():
        assert command(["spectrum", str(path), "--from", "psd", "--unit", "g", "--duration", "10"]) == 0

    return convert


@register_job("Ambient recording, 6 channels: samples", 30_000)
def ambient_recording(count, folder):
    np.savetxt(folder / "ambient.csv", draw_noise(count, 6), "%.6f", ",")
    return lambda: read_recording(folder / "ambient.csv", 50, Log())


@register_job("Measured modes, 10: sensors", 100)
def measured_modes(count, folder):
    sensors = {str(k): {"storey": f"L{k % 10 + 1}", "at": [k % 18, k % 17], "direction": "x"} for k in range(count)}
    shapes = [dict(zip(sensors, row, strict=True)) for row in draw_noise(10, count).tolist()]
    modes = [{"frequency": number, "shape": shape} for number, shape in enumerate(shapes, 1)]
    path = write_lines(folder / "modes.json", [json.dumps({"modes": modes})])
    model = femrs.Model.from_dict(building() | {"measured": {"file": str(path), "sensors": sensors}})
    return lambda: femrs.run(model)


@register_job("Table of variants: rows", 1000)
def table_of_variants(count, folder):
    path = write_lines(folder / "variants.csv", ["E [GPa]", *(str(20 + k / count) for k in range(count))])
    tables = building() | {"parameters": {"E": "30 GPa"}, "materials": {"concrete": {"E": "$E", "nu": 0.2}}}
    return lambda: read_variant_table(path, femrs.Model.from_dict(tables))


@register_job("Sweep's checkpoint: variants", 10_000)
def checkpoint(count, folder):
    checkpoint_file = Checkpoint(folder / "sweep.journal", [], restart=True)
    checkpoint_file.begin(CheckpointHeader("", "", [], [], ["T1"], None, 0, 0, []))
    for number in range(count):
        checkpoint_file.add(VariantOutcome(str(number), [1.0]))
    checkpoint_file.close()
    return lambda: Checkpoint(checkpoint_file.path, [], restart=False)


register_run("Building: storeys", 20)(building)
register_run("Building: bays", 10)(lambda count: building(bays=count))


@register_run("Building: walls", 5)
def walls(count):
    door = {"width": 1, "height": 2}
    lines = {f"W{k}": [f"X{k}-1", f"X{k}-2"] for k in range(count)}
    entries = {name: {"along": on, "section": "wall", "openings": [{"on": on} | door]} for name, on in lines.items()}
    return building(3, count) | {"walls": entries}


@register_run("Building: footings", 400)
def footings(count):
    """The members have no mass, or thousands of nearly equal local modes would dominate the time."""
    pads = {"type": "footing", "size": [2, 2], "G": 4e4, "nu": 0.3}
    return building(1, count // 4) | {"foundations": {"pads": pads}, "materials": {"concrete": {"E": 3e7, "nu": 0.2}}}


@register_run("Building: entries of columns", 200)
def entries_of_columns(count):
    places = product(range(count // 4 + 1), range(4))
    columns = {f"C{x}.{y}": {"at": f"X{x}-{y}", "section": "member"} for x, y in places}
    return building(3, count // 4) | {"columns": columns}


@register_run("Load cases", 20)
def load_cases(count):
    tables = build_frame(1000)
    tables["loads"] |= {f"case {k}": {"diaphragms": {"L5": {"fx": k + 1}}} for k in range(count)}
    return tables


@register_run("Combinations", 50)
def combinations(count):
    entries = {f"C{k}": {"loads": {"dead": 1 + k / count}, "responses": {"quake": 1}} for k in range(count)}
    return build_frame(1000) | {"combinations": entries}


@register_run("Responses", 10)
def responses(count):
    return build_frame(1000) | {"responses": {f"R{k}": {"spectrum": "flat", "angle": k} for k in range(count)}}


@register_run("Sections, one to a frame", 1000)
def sections(count):
    tables = build_frame(count)
    for name, member in tables["frames"].items():
        tables["sections"][name], member["section"] = SECTION, name
    return tables


@register_run("Piers, one to a column", 400)
def piers(count):
    tables = build_frame(count * 11 // 4)
    return tables | {"piers": {name: {"frames": [name]} for name in tables["frames"] if ":" not in name}}


@register_run("Cuts", 20)
def cuts(count):
    return build_frame(1000) | {"cuts": {str(k): {"point": [0, 0, 3 * (k % 10) + 1.5]} for k in range(count)}}


@register_run("Groups, one to a frame", 1000)
def groups(count):
    tables = build_frame(count)
    tables["groups"] = {name: {"frames": [name]} for name in tables["frames"]}
    tables["sections"] |= dict.fromkeys(tables["frames"], SECTION)
    return tables | {"assign": {name: {"section": name, "loads": {"dead": {"wz": -1}}} for name in tables["frames"]}}


@register_run("Capacities, one to a frame", 500)
def capacities(count):
    tables = build_frame(count)
    strength = {"tension": 1e4, "compression": 1e4, "M2": 1e3, "M3": 1e3}
    return tables | {"capacities": {name: {"frames": [name]} | strength for name in tables["frames"]}}


@register_run("Springs, one to a node", 400)
def springs(count):
    tables = build_frame(count * 11 // 4)
    return tables | {"springs": {name: {"nodes": [name], "k": {"ux": 10, "uz": 10}} for name in tables["nodes"]}}


@register_run("Rigid links, one to a node", 400)
def links(count):
    tables = build_frame(count * 11 // 4)
    places = tables["nodes"]
    tables["nodes"] = places | {f"by {name}": [x + 0.5, y, z + 0.5] for name, (x, y, z) in places.items()}
    return tables | {"rigid_links": {name: {"nodes": [name, f"by {name}"]} for name in places}}


@register_job("Calls in Python: frames", 2000)
def calls(count, _):
    def build():
        model = femrs.Model(force="kN", length="m")
        model.add_parameter("turn", 30)
        for number in range(count):
            model.add_node(number, 0, 0, number)
            model.add_frame(number, [number, number + 1], section="member", angle="$turn")

    return build


def measure_cost(work):
    """Return the CPU seconds and the peak megabytes of a call."""
    gc.collect()
    gc.disable()  # as the command does
    start = time.process_time()
    work()
    seconds = time.process_time() - start
    gc.enable()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main(words):
    print(
        "| Job | Usual size | CPU, s | At ten times | Ratio | Memory, MB | At ten times | Ratio |\n" + "|---" * 8 + "|"
    )
    for name, (usual, prepare) in JOBS.items():
        if words and not any(word.lower() in name.lower() for word in words):
            continue
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            work = prepare(usual, Path(folder))
            work()  # for its imports
            small, large = measure_cost(work), measure_cost(prepare(10 * usual, Path(folder)))
        cells = [
            f"{a:.{places}f} | {b:.{places}f} | {b / a:.0f}" for a, b, places in zip(small, large, (3, 1), strict=True)
        ]
        print(f"| {name} | {usual:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
