"""Time a response spectrum beside pyRotd and eqsig, at equal accuracy.

    pip install pyrotd eqsig "setuptools<81"
    python -m tests.benchmarks.spectra [RECORD]

The reference is SciPy's first-order hold, read at 100 points in each step. Each peer gets the quickest of its settings
that comes within 1 % of it at every period. Exits with 1 if femrs misses that, or is slower than such a peer.
"""

import itertools
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from femrs import load_record
from femrs.ground_motion.resampling import subdivide_steps
from femrs.ground_motion.response_spectrum import compute_pseudo_acceleration
from tests.ground_motion.support import MODELS, filtered_peaks

PERIODS = np.geomspace(0.02, 10, 100)
OMEGA = 2 * np.pi / PERIODS
DAMPING = 0.05
ACCURACY = 0.01


def pyrotd_settings(values, step):
    """It reads a record as periodic and band-limited, so it needs zeros at the end and points between the samples."""
    import pyrotd

    pyrotd.processes = 1
    for parts, length, ratio in itertools.product((1, 2, 4, 8), (1, 2, 4), (5, 10, 20)):

        def work(parts=parts, length=length, ratio=ratio):
            from scipy.fft import next_fast_len

            fine = subdivide_steps(values, parts)
            fine = np.pad(fine, (0, 2 * next_fast_len(length * len(fine) // 2 + 1, real=True) - len(fine)))
            return pyrotd.calc_spec_accels(step / parts, fine, 1 / PERIODS, DAMPING, ratio).spec_accel

        yield f"step/{parts}, length x{length}, max_freq_ratio={ratio}", work


def eqsig_settings(values, step):
    from eqsig.sdof import pseudo_response_spectra

    for parts in (1, 2, 3, 4, 6, 8, 12):

        def work(parts=parts):
            return OMEGA**2 * pseudo_response_spectra(subdivide_steps(values, parts), step / parts, PERIODS, DAMPING)[0]

        yield f"step/{parts}", work


def time_spectrum(work, reference, repeats=1):
    """Return the least processor time, and the largest error."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        found = work()
        seconds.append(time.process_time() - start)
    return min(seconds), np.abs(found / reference - 1).max()


def main():
    record = load_record(sys.argv[1] if len(sys.argv) > 1 else MODELS / "artificial-1.csv")
    values, step = np.append(0, record.acceleration), record.step
    reference = OMEGA**2 * filtered_peaks(values, step, PERIODS, DAMPING, 100)
    femrs_seconds, error = time_spectrum(
        lambda: compute_pseudo_acceleration(values, step, PERIODS, DAMPING)[0], reference, 7
    )

    def show(name, seconds, error):
        print(f"{name:<56}{1000 * seconds:8.1f} ms {seconds / femrs_seconds:6.1f} x   error {100 * error:.4f} %")

    print(f"{record.name}: {len(values):,} samples, {len(PERIODS)} periods, one thread")
    show("femrs", femrs_seconds, error)
    is_met = error <= ACCURACY
    for name, settings in (("pyRotd", pyrotd_settings), ("eqsig", eqsig_settings)):
        tried = [(*time_spectrum(work, reference), label, work) for label, work in settings(values, step)]
        show(f"{name}, with its defaults", *time_spectrum(tried[0][3], reference, 7))
        accurate = [one for one in tried if one[1] <= ACCURACY]
        best = min(accurate, key=lambda one: one[0]) if accurate else min(tried, key=lambda one: one[1])
        seconds, error = time_spectrum(best[3], reference, 7)
        remark = "" if accurate else " (its most accurate)"
        show(f"{name}, {best[2]}{remark}", seconds, error)
        is_met &= seconds >= femrs_seconds or not accurate
    sys.exit(0 if is_met else 1)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
