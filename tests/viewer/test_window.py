"""The real window under Xvfb, driven by keys and mouse."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from femrs_viewer.controls import KEYS, Controls
from femrs_viewer.palette import LAYER_STYLES
from femrs_viewer.panels import PANEL_WIDTH
from PIL import ImageGrab

from femrs.report.scene.scene import Scene
from tests.support.needs import need
from tests.viewer.support import differ, find_color, find_colored, need_opengl


class Desktop:
    def __init__(self, display):
        self.display = display

    def do(self, *words):
        line = ["xdotool", *map(str, words)]
        return subprocess.run(line, env=os.environ | {"DISPLAY": self.display}, capture_output=True, text=True).stdout

    def grab(self):
        return np.asarray(ImageGrab.grab(xdisplay=self.display)).astype(int)

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def wait_for_title(self, words):
        self.wait_until(lambda: self.do("search", "--name", f"femrs: {words}"))

    def do_and_settle(self, *words, by=0.003):
        """Run an xdotool command, and return the screen once it has changed and settled."""
        shots = [self.grab()]
        self.do(*words)
        self.wait_until(lambda: differ(self.grab(), shots[0]) > by)
        self.wait_until(lambda: shots.append(self.grab()) or (len(shots) > 2 and differ(*shots[-2:]) == 0))
        return shots[-1]


@pytest.fixture
def desktop():
    need(shutil.which("Xvfb") and shutil.which("xdotool"), "the window's test needs Xvfb and xdotool")
    need_opengl()
    line = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield Desktop(f":{server.stdout.readline().strip()}")
        server.terminate()


@pytest.mark.slow
@pytest.mark.browser
def test_the_window_by_its_keys_and_buttons(desktop, tower, tmp_path):
    tower.save(tmp_path / "tower.npz")
    line = [sys.executable, "-m", "femrs", "view", tmp_path / "tower.npz"]
    variables = os.environ | {"DISPLAY": desktop.display}
    with subprocess.Popen(line, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as viewer:
        try:
            drive(desktop)
            assert viewer.wait(60) == 0
        finally:
            viewer.kill()
        assert [message for message in viewer.stderr if not message.startswith("Note:")] == []


def drive(desktop):
    def structure(shot):
        return find_colored(shot[110:700, PANEL_WIDTH:])

    desktop.wait_for_title("Mode 1")
    desktop.wait_until(lambda: structure(desktop.grab()).mean() > 0.03)
    opening = desktop.grab()
    desktop.wait_until(lambda: differ(desktop.grab(), opening) > 0.01)  # it moves by itself
    desktop.do("mousemove", 700, 400, "key", "space", "Right")
    desktop.wait_for_title("Mode 2")

    def is_square():
        """Return whether the plan is shown. It is square, whereas the tower is twice as tall as it is wide."""
        rows, columns = np.nonzero(structure(desktop.grab()))
        return len(rows) and 0.8 < np.ptp(columns) / np.ptp(rows) < 1.25

    assert not is_square()
    desktop.do("key", "2")
    desktop.wait_until(is_square)
    desktop.do_and_settle("key", "plus")
    desktop.do_and_settle("key", "m")
    whole = desktop.do_and_settle("key", "1")
    desktop.do_and_settle("key", "c")
    assert structure(desktop.do_and_settle("key", "s")).sum() < structure(whole).sum()
    desktop.do_and_settle("key", "s")
    desktop.do_and_settle("key", "Up")
    before = desktop.do_and_settle("key", "0")
    desktop.do_and_settle("key", "h")
    assert differ(desktop.do_and_settle("key", "Escape"), before) == 0

    # The lowest colored pixels are a column's foot.
    rows, columns = np.nonzero(structure(before))
    x = PANEL_WIDTH + columns[rows == rows.max() - 12].min() + 3
    picked = desktop.do_and_settle("mousemove", round(x), 110 + rows.max() - 12, "click", 1, by=0.001)
    orange = LAYER_STYLES["picked"].color
    assert find_color(picked, orange).sum() > find_color(before, orange).sum() + 60
    assert (picked[110:350, 1050:].max(axis=2) < 120).sum() > 300  # its card

    desktop.do_and_settle("mousemove", 400, 400, "mousedown", 1, "mousemove", 500, 420, "mouseup", 1, by=0.03)
    desktop.do_and_settle("click", 4, by=0.03)
    desktop.do("mousemove", 190, 103, "click", 1)
    desktop.wait_for_title("Mode 3")
    desktop.do("mousemove", 190, 48, "click", 1)
    desktop.wait_for_title("Load case: dead")
    desktop.do("key", "l")
    desktop.wait_for_title("Response: quake")
    desktop.do("key", "q")


@pytest.mark.slow
def test_no_sequence_of_keys_leads_to_a_choice_that_cannot_be_shown(tower):
    scene = Scene.from_results(tower)
    controls, seen = Controls(scene, scene.default_choice, "3d"), set()
    for key in np.random.default_rng(4).choice([*KEYS, "C", "L", "M", "0", "3", "x", "Shift_L"], 200):
        controls.press(str(key))
        if controls.choice not in seen:
            assert scene.build_slide(controls.choice).parts
        seen.add(controls.choice)
    assert {choice.case for choice in seen} == {None, "dead", "quake", "seismic"}
