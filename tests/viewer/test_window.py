"""The real window under Xvfb, driven by keys and mouse."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from femrs_viewer.controls import KEYS, Controls
from femrs_viewer.palette import LOOKS
from femrs_viewer.panels import PANEL_WIDTH
from PIL import ImageGrab

from femrs.report.scene.scene import Scene
from tests.support.needs import need
from tests.viewer.support import colored, differ, near, need_opengl


class Desk:
    def __init__(self, display):
        self.display = display

    def do(self, *words):
        line = ["xdotool", *map(str, words)]
        return subprocess.run(line, env=os.environ | {"DISPLAY": self.display}, capture_output=True, text=True).stdout

    def grab(self):
        return np.asarray(ImageGrab.grab(xdisplay=self.display)).astype(int)

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def titled(self, words):
        self.until(lambda: self.do("search", "--name", f"femrs: {words}"))

    def changed(self, *words, by=0.003):
        """The screen once this has changed it, and it has settled."""
        shots = [self.grab()]
        self.do(*words)
        self.until(lambda: differ(self.grab(), shots[0]) > by)
        self.until(lambda: shots.append(self.grab()) or (len(shots) > 2 and differ(*shots[-2:]) == 0))
        return shots[-1]


@pytest.fixture
def desk():
    need(shutil.which("Xvfb") and shutil.which("xdotool"), "the window's test needs Xvfb and xdotool")
    need_opengl()
    line = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield Desk(f":{server.stdout.readline().strip()}")
        server.terminate()


def test_the_window_by_its_keys_and_buttons(desk, tower, tmp_path):
    tower.save(tmp_path / "tower.npz")
    line = [sys.executable, "-m", "femrs", "view", tmp_path / "tower.npz"]
    variables = os.environ | {"DISPLAY": desk.display}
    with subprocess.Popen(line, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as viewer:
        try:
            drive(desk)
            assert viewer.wait(60) == 0
        finally:
            viewer.kill()
        assert [said for said in viewer.stderr if not said.startswith("Note:")] == []


def drive(desk):
    def structure(shot):
        return colored(shot[110:700, PANEL_WIDTH:])

    desk.titled("Mode 1")
    desk.until(lambda: structure(desk.grab()).mean() > 0.03)
    opening = desk.grab()
    desk.until(lambda: differ(desk.grab(), opening) > 0.01)  # it moves by itself
    desk.do("mousemove", 700, 400, "key", "space", "Right")
    desk.titled("Mode 2")

    def is_square():
        """As the plan is; the tower is twice as tall as it is wide."""
        rows, columns = np.nonzero(structure(desk.grab()))
        return len(rows) and 0.8 < np.ptp(columns) / np.ptp(rows) < 1.25

    assert not is_square()
    desk.do("key", "2")
    desk.until(is_square)
    desk.changed("key", "plus")
    desk.changed("key", "m")
    whole = desk.changed("key", "1")
    desk.changed("key", "c")
    assert structure(desk.changed("key", "s")).sum() < structure(whole).sum()
    desk.changed("key", "s")
    desk.changed("key", "Up")
    before = desk.changed("key", "0")
    desk.changed("key", "h")
    assert differ(desk.changed("key", "Escape"), before) == 0

    # The lowest colored pixels are a column's foot.
    rows, columns = np.nonzero(structure(before))
    x = PANEL_WIDTH + columns[rows == rows.max() - 12].min() + 3
    picked = desk.changed("mousemove", round(x), 110 + rows.max() - 12, "click", 1, by=0.001)
    orange = LOOKS["picked"].color
    assert near(picked, orange).sum() > near(before, orange).sum() + 60
    assert (picked[110:350, 1050:].max(axis=2) < 120).sum() > 300  # its card

    desk.changed("mousemove", 400, 400, "mousedown", 1, "mousemove", 500, 420, "mouseup", 1, by=0.03)
    desk.changed("click", 4, by=0.03)
    desk.do("mousemove", 190, 103, "click", 1)
    desk.titled("Mode 3")
    desk.do("mousemove", 190, 48, "click", 1)
    desk.titled("Load case: dead")
    desk.do("key", "l")
    desk.titled("Response: quake")
    desk.do("key", "q")


def test_no_sequence_of_keys_leads_to_a_choice_that_cannot_be_shown(tower):
    scene = Scene.of(tower)
    controls, seen = Controls(scene, scene.opening, "3d"), set()
    for key in np.random.default_rng(4).choice([*KEYS, "C", "L", "M", "0", "3", "x", "Shift_L"], 200):
        controls.press(str(key))
        if controls.choice not in seen:
            assert scene.slide(controls.choice).parts
        seen.add(controls.choice)
    assert {choice.case for choice in seen} == {None, "dead", "quake", "seismic"}
