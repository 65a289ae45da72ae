"""Time the viewer on the 48-storey oval tower: python -m tests.benchmarks.viewer [MODEL]

Exits with 1 if the first picture takes over 3 s, a frame over 20 ms, or the actors grow with the members.
"""

import gc
import resource
import sys
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import femrs

MODEL = Path(__file__).resolve().parents[2] / "models" / "oval-48.toml"
MAX_SECONDS, MAX_FRAME, MAX_ACTORS = 3.0, 0.02, 20


def time_action(action):
    """Return its result, the seconds that passed, and the CPU seconds of this process and its children."""

    def clocks():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), time.process_time() + children.ru_utime + children.ru_stime

    before = clocks()
    result = action()
    return result, *(end - start for start, end in zip(before, clocks(), strict=True))


def draw_first_picture(results):
    """Draw the default view and return its scene. As in the command, the imports and the OpenGL check count too."""
    from femrs_viewer.picture import render_png

    from femrs.report.scene.scene import Scene

    scene = Scene.from_results(results)
    render_png(scene, scene.default_choice)
    return scene


def main():
    gc.disable()  # as the command does
    results = femrs.run(femrs.load_model(sys.argv[1] if sys.argv[1:] else MODEL))
    scene, seconds, cpu = time_action(lambda: draw_first_picture(results))
    print(f"First picture after the results: {seconds:.2f} s ({cpu:.2f} s of CPU)")

    from femrs_viewer.camera import VIEWS, compute_motion_range
    from femrs_viewer.stage import Stage

    slide, size = scene.build_slide(scene.default_choice), (532, 320)  # drawn at twice this, which is the window's
    with closing(Stage(size)) as stage:
        stage.show(slide)
        stage.render_fitted(compute_motion_range(slide, (1,)), VIEWS["3d"], size)
        posed, drawn = [], []
        for frame in range(30):
            posed.append(time_action(lambda frame=frame: stage.pose(frame / 30))[1:])
            drawn.append(time_action(lambda: stage.render(size))[1:])
        actors = sum(renderer.VisibleActorCount() for renderer in (stage.scene, stage.on_top))
        points = sum(mesh.n_points for mesh in stage.meshes.values())
    for name, times in (("prepared", posed), ("drawn and read back", drawn)):
        wall, cpu = (1000 * median(column) for column in zip(*times, strict=True))
        print(f"A frame {name}: {wall:.2f} ms ({cpu:.2f} ms of CPU)")
    elements = sum(len(scene.skeleton.names[table]) for table in ("frames", "shells"))
    print(f"{actors} actors and {points:,} points for {elements:,} elements")
    return int(seconds > MAX_SECONDS or median(wall for wall, _ in posed) > MAX_FRAME or actors > MAX_ACTORS)


if __name__ == "__main__":
    sys.exit(main())
