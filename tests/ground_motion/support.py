"""Records made here, in each archive's format, and an integrator that is independent of femrs."""

from pathlib import Path

import numpy as np

from tests.support.needs import DATA, need

G = 9.80665
MODELS = Path(__file__).parents[2] / "models"
TOWER = MODELS / "setback-tower.toml"
STEP = 0.02
# In g, to five decimals, so that every format holds it exactly.
VALUES = np.round(0.2 * np.random.default_rng(3).normal(size=100) * np.hanning(102)[1:-1], 5)
TIMES = STEP * np.arange(len(VALUES))


def real(name):
    path = DATA / name
    need(path.is_file(), f"the file {path.name} is not in FEMRS_TEST_DATA")
    return path


def design(periods):
    """The tower's spectrum, in g."""
    return np.interp(periods, [0, 0.12, 0.6, 0.8, 1, 1.5, 2, 3, 4], [0.32, 0.8, 0.8, 0.6, 0.48, 0.32, 0.24, 0.16, 0.12])


def filtered_peaks(acceleration, step, periods, damping, parts):
    """Displacement peaks by SciPy's first-order hold, read at `parts` points in each step. It starts from zero."""
    from scipy import signal

    count = len(acceleration)
    fine = np.interp(np.arange((count - 1) * parts + 1) / parts, np.arange(count), acceleration)
    found = []
    for omega in 2 * np.pi / np.asarray(periods):
        top, bottom, _ = signal.cont2discrete(([1.0], [1, 2 * damping, 1]), omega * step / parts, method="foh")
        found.append(np.abs(signal.lfilter(top.ravel(), bottom, fine)).max() / omega**2)
    return np.array(found)


def rows(values, form, each):
    return "".join(
        "".join(format(value, form) for value in values[at : at + each]) + "\n" for at in range(0, len(values), each)
    )


def table(heading="time (s),acceleration (g)", mark=",", values=VALUES, times=TIMES):
    return f"{heading}\n" + "".join(f"{t:.10g}{mark}{a:.10g}\n" for t, a in zip(times, values, strict=True))


def column(heading="# dt = 0.02\nacceleration (g)"):
    return f"{heading}\n" + rows(VALUES, "g", 1)


def at2(kind="ACCELERATION TIME SERIES IN UNITS OF G", line="NPTS=  100, DT=   .0200 SEC,", size=1, form="15.7E"):
    return f"PEER RECORD\nNowhere, 1/2/2003, Hill, 90\n{kind}\n{line}\n" + rows(VALUES * size, form, 5)


def v2(form="10.4f"):
    text = ""
    for number, (label, size) in enumerate([("90 Deg", 1), ("Up", -0.5)], 1):
        values = VALUES * size * 100 * G
        text += f"Corrected accelerogram  Chan  {number}: {label}\nPeak acceleration = {np.abs(values).max():.3f}\n"
        for kind, unit in (("accel", "cm/sec2"), ("veloc", "cm/sec"), ("displ", "cm")):
            text += f" 100 points of {kind} data equally spaced at  .020 sec, in {unit}. (8f{form[:-1]})\n"
            text += rows(values, form, 8)
        text += f"/&  End of data for channel {number}\n"
    return text


def esm():
    head = "STATION_CODE: HILL\nSAMPLING_INTERVAL_S: 0.020000\nNDATA: 100\nUNITS: cm/s^2\nDATA_TYPE: ACCELERATION\n"
    return f"{head}PGA_CM/S^2: {np.abs(VALUES).max() * 100 * G:.4f}\nUSER5: \n" + rows(VALUES * 100 * G, "f", 1)


def knet():
    head = "Station Code      HIL001\nSampling Freq(Hz) 50Hz\nDuration Time(s)  2\nDir.              N-S\n"
    counts = np.rint(VALUES * 1e5).astype(int) + 4000
    return f"{head}Scale Factor      980665(gal)/100000000\nMemo.\n" + rows(counts, "9d", 8)
