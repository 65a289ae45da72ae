"""Models and helpers that the report's tests share."""

import base64
import csv
import io
import re

from PIL import Image

from femrs.report.sections.contents import build_sections, number_tables
from tests.support import models

HOSTILE_NAME = '=1+1 </script><script>alert(1)</script> $\\frac{$ \x1b[2J "塔";=2'
PRINTED_NAME = HOSTILE_NAME.replace("\x1b", "\\x1b")
SLOPING = {"periods": [0, 0.2, 4], "values": [0.4, 1.0, 0.1], "unit": "g"}


def build_eccentric_towers(**response):
    """Return two eccentric towers on a podium, so that every direction and mass position gives different peaks."""
    data = models.model()
    models.add_storey(data, "podium", 4, 500, 9e5, 7e5, plan=(-12, -8, 20, 8))
    models.add_storey(data, "west1", 7, 120, 9e4, 6e4, "podium", (-12, -8, -2, 2))
    models.add_storey(data, "west2", 10, 100, 7e4, 5e4, "west1", (-12, -8, -2, 2))
    models.add_storey(data, "east1", 8, 90, 4e4, 8e4, "podium", (8, -2, 20, 8))
    data["springs"]["west1SW"]["k"] = {"ux": 6e4, "uy": 5e4}
    data["springs"]["east1NE"]["k"] = {"ux": 3e4, "uy": 4e4}
    return data | models.quake(SLOPING, **{"directional": "cqc3", "accidental_torsion": "mass-shift"} | response)


def build_hostile_model():
    """Return a floor on a column, with `HOSTILE_NAME` for every name."""
    return models.model(
        title=HOSTILE_NAME,
        materials={HOSTILE_NAME: {"E": 200e6, "nu": 0.3}},
        sections={HOSTILE_NAME: models.general(0.01, 1e-4, 3e-4) | {"material": HOSTILE_NAME}},
        nodes={"base": [0, 0, 0], HOSTILE_NAME: [0, 0, 3]},
        frames={HOSTILE_NAME: models.frame("base", HOSTILE_NAME, HOSTILE_NAME, angle=20)},
        supports={"base": "fixed"},
        diaphragms={HOSTILE_NAME: {"z": 3, "mass": 10, "size": [4, 3]}},
        loads={"<r>a&b</r>": {"nodes": {HOSTILE_NAME: {"fx": 1}}}},
        spectra={HOSTILE_NAME: SLOPING},
        responses={HOSTILE_NAME: {"spectrum": HOSTILE_NAME, "minor": 0.5, "eccentricity": 0.1}},
        imported={"omissions": [HOSTILE_NAME]},
    )


def run_tables(data):
    """Run a model, and return the report's tables by name, each as its columns by label."""
    numbered = number_tables(build_sections(models.run(data)))
    return {table.name: {column.label: column.cells() for column in table.columns} for _, table in numbered}


def read_csv(path):
    """Return the rows of a CSV file."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream))


def extract_charts(page):
    """Return the SVG of each chart in an HTML report."""
    return [base64.b64decode(encoded) for encoded in re.findall(r'svg\+xml;base64,([^"]+)', page)]


class BlankRenderer:
    """Stands in for the viewer, which has its own tests."""

    def submit(self, results, modes, size):
        picture = io.BytesIO()
        Image.new("RGB", size, "silver").save(picture, "png")
        return lambda: [picture.getvalue() for _ in modes]

    def close(self):
        pass


NBC = """
[code]
edition = "NBC 2020"
site = { Sa = [1.1, 1.0, 0.6, 0.37, 0.1, 0.04] }
system = "ductile shear walls"
cracked = { materials = ["concrete"], standard = "ACI 318" }
"""
ASCE = """
[code]
edition = "ASCE 7-22"
site = { SDS = 1.0, SD1 = 0.6, S1 = 0.5, TL = 8 }
system = "special concrete walls"
"""
# A core with a door in each of two faces, in a frame with one braced bay.
BARE_CORE = """\
format = 1
title = "Core"
units = { force = "kN", length = "m" }
building = { storeys = [{ name = "L1..L3", height = 3 }], mass = { dead = 1.0 }, mesh = 3 }
grids.plan = { x = { A = 0, B = 6, C = 12, D = 20 }, y = { 1 = 0, 2 = 5, 3 = 10, 4 = 15 } }
materials.concrete = { E = "30 GPa", nu = 0.2 }
sections.bar = { shape = "rect", material = "concrete", depth = 0.5, width = 0.3 }
sections.wall = { shape = "shell", material = "concrete", thickness = "400 mm" }
columns.frame = { at = ["A-1", "A-4", "D-1", "D-4"], section = "bar" }
beams.edge = { along = ["A-1", "A-4"], section = "bar" }
braces.end = { along = ["A-1", "A-4"], pattern = "x", section = "bar" }
loads.post.nodes = { "D-4/L3" = { fz = -100 }, "D-4/L1" = { fz = -50 } }
analysis.modes = 9

[walls.core]
along = ["B-2", "C-2", "C-3", "B-3"]
closed = true
section = "wall"
openings = [{ on = ["B-2", "C-2"], width = 1, beam = "bar" }, { on = ["B-3", "C-3"], width = 1, beam = "bar" }]

[floors.typical]
outline = ["A-1", "D-1", "D-4", "A-4"]
loads.dead = { area = "8 kPa", points = [{ at = "D-1", load = "12 kN" }] }

[combinations]
heavy = { loads = { dead = 1.2 }, responses = { code = 1.0 } }
light = { loads = { dead = 0.9 }, responses = { code = 1.0 } }
"""
CORE = BARE_CORE + NBC
