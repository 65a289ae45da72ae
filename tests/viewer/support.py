"""What the viewer's tests have in common."""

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

HOSTILE = '</script><script>document.title="run"</script> =1+1 $x^$ {{data}} \x1b[31m Größe'


def bundled(name):
    return femrs.load_model(str(files("femrs_models") / f"{name}.toml"))


def scene_of(data):
    return Scene.of(models.run(data))


def part_of(data, name, **choice):
    """Its places at rest, and their true displacements."""
    slide = scene_of(data).slide(Choice(**choice))
    return slide.parts[name].rest, slide.parts[name].shift / slide.gain


def beam(supports=("fixed", "fixed"), load=-10, **member):
    """6 m along x, of the steel of `models.column`, under a uniform load in the case "w"."""
    data = models.column(top=(6, 0, 0), mass=0, **member)
    held = {node: support for node, support in zip(("base", "top"), supports, strict=True) if support}
    return data | {"supports": held, "loads": {"w": {"frames": {"C": {"wz": load}}}}}


def saved(folder, data):
    (folder / "model.json").write_text(json.dumps(data), encoding="utf-8")
    return folder / "model.json"


def need_opengl():
    try:
        require_opengl()
    except MachineError as error:
        need(False, str(error))


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)


def colored(picture):
    """Where it is not white, grey or black."""
    return np.ptp(picture, axis=2) > 45


def near(picture, color, within=12):
    return (abs(picture - list(bytes.fromhex(color[1:]))) <= within).all(axis=2)


def differ(one, other):
    """The share of pixels that do."""
    return (abs(one - other).max(axis=2) > 30).mean()
