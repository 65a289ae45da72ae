"""Small buildings, written as a user would write them."""

import tomllib
from pathlib import Path

import numpy as np

import femrs

ROOT = Path(__file__).parents[3]
G = 10.0

HEAD = """\
format = 1
units = { force = "kN", length = "m" }
gravity = 10

[materials]
concrete = { E = 30e6, nu = 0.2, density = 2.5 }
light = { E = 30e6, nu = 0.2 }

[sections]
column = { shape = "rect", material = "concrete", depth = 0.6, width = 0.4 }
round = { shape = "circle", material = "concrete", diameter = 0.5 }
post = { shape = "rect", material = "light", depth = 0.5, width = 0.5 }
beam = { shape = "rect", material = "concrete", depth = 0.6, width = 0.3 }
wall = { shape = "shell", material = "concrete", thickness = 0.3 }
slab = { shape = "shell", material = "concrete", thickness = 0.2 }

[loads.dead]
self_weight = 1
"""
GRID = "[grids.plan]\nx = { A = 0, B = 6, C = 12 }\ny = { 1 = 0, 2 = 8 }\n"
COLUMNS = '[columns.frame]\nat = "A..C-1..2"\nsection = "column"\n'
BEAMS = '[beams.frame]\ngrid = "A..C-1..2"\nsection = "beam"\n'
FLOOR = '[floors.typical]\noutline = ["A-1", "C-1", "C-2", "A-2"]\nsection = "slab"\nloads.dead.area = 2\n'
MESHED = FLOOR + "meshed = true\n"
WALL = '[walls.spine]\nalong = ["B-1", "B-2"]\nsection = "wall"\n'
FRAME = GRID + COLUMNS + BEAMS + FLOOR


def format_building(parts, storeys=2, keys=""):
    """Return the TOML of a building with these parts. `keys` are extra lines for [building]."""
    levels = f'storeys = [{{ name = "L1..L{storeys}", height = 3 }}]'
    return f"{HEAD}\n[building]\n{levels}\nmass = {{ dead = 1 }}\n{keys}\n{parts}"


def building(parts, storeys=2, keys="", **analysis):
    """Return a model of a building with these parts, and three modes."""
    model = femrs.Model.from_dict(tomllib.loads(format_building(parts, storeys, keys)))
    model.set_analysis(**{"modes": 3, "vertical_mass": False} | analysis)
    return model


def expand_building(parts, storeys=2, keys=""):
    """Return the tables of the plain model that a building expands to."""
    return building(parts, storeys, keys).expand().to_dict()


def run(parts, storeys=2, keys="", **analysis):
    """Return the results of a building with these parts."""
    return femrs.run(building(parts, storeys, keys, **analysis))


def get_frame_ends(tables, frame):
    """Return the coordinates of a frame's two nodes."""
    return np.array([tables["nodes"][node] for node in tables["frames"][frame]["nodes"]])


def shell_area(tables, names=None):
    """Return the total area of the named shells, or of all shells."""
    total = 0.0
    for name in tables["shells"] if names is None else names:
        corners = np.array([tables["nodes"][node] for node in tables["shells"][name]["nodes"]])
        corners -= corners[0]
        total += np.linalg.norm(np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)) / 2
    return total
