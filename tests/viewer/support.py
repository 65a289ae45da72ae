"""Models and image helpers that the tests of the viewer share."""

import io
import json
from importlib.resources import files

import numpy as np
from femrs_viewer.opengl import require_opengl
from PIL import Image

import femrs
from femrs.common.messages import MachineError
from femrs.report.scene.scene import Choice, Scene
from tests.support import models
from tests.support.needs import need

MARKUP_NAME = '</script><script>document.title="run"</script> =1+1 $x^$ {{data}} \x1b[31m Größe'


def load_bundled(name):
    return femrs.load_model(str(files("femrs_models") / f"{name}.toml"))


def build_scene(data):
    return Scene.from_results(models.run(data))


def compute_part_motion(data, name, **choice):
    """Return the undeformed points of one layer, and their true displacements."""
    slide = build_scene(data).build_slide(Choice(**choice))
    return slide.parts[name].rest, slide.parts[name].shift / slide.scale_factor


def beam(supports=("fixed", "fixed"), load=-10, **member):
    """Return a 6 m beam along X, of the steel of `models.column`, under a uniform load in the case "w"."""
    data = models.column(top=(6, 0, 0), mass=0, **member)
    restraints = {node: support for node, support in zip(("base", "top"), supports, strict=True) if support}
    return data | {"supports": restraints, "loads": {"w": {"frames": {"C": {"wz": load}}}}}


def save_model(folder, data):
    (folder / "model.json").write_text(json.dumps(data), encoding="utf-8")
    return folder / "model.json"


def need_opengl():
    try:
        require_opengl()
    except MachineError as error:
        need(False, str(error))


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)


def find_colored(picture):
    """Return a mask of the pixels that are not white, grey or black."""
    return np.ptp(picture, axis=2) > 45


def find_color(picture, color, within=12):
    return (abs(picture - list(bytes.fromhex(color[1:]))) <= within).all(axis=2)


def differ(first, second):
    """Return the fraction of pixels that differ between two pictures."""
    return (abs(first - second).max(axis=2) > 30).mean()
