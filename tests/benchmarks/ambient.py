"""The errors of `femrs identify` on a known tower, over many records: python -m tests.benchmarks.ambient"""

import tempfile
from pathlib import Path

import numpy as np

from femrs.analysis.modal_identification.identify import identify
from femrs.analysis.modal_identification.setup import IdentificationSettings
from femrs.common.messages import Log
from tests.analysis.modal_identification.support import RATE, column, macs, response, tower

DAMPING = 0.015
RECORDS = 20


def main():
    truth = tower()
    print(
        "| Record | All six modes, and no other | Frequency, worst | MAC, lowest | Damping, mean and scatter | Worst |"
    )
    for seconds in (300, 1200):
        errors = []
        for seed in range(RECORDS):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "record.npy"
                np.save(path, response(truth, seconds, seed, DAMPING))
                found = identify([path], RATE, IdentificationSettings(), Log()).to_dict()
            if len(found["modes"]) == len(truth.frequency):
                damping = np.array([mode.get("damping", np.nan) for mode in found["modes"]])
                frequency = column(found, "frequency") / truth.frequency - 1
                errors.append([frequency, macs(found, truth.shapes, found["channels"]), damping / DAMPING - 1])
        frequency, mac, damping = np.array(errors).transpose(1, 0, 2)
        print(
            f"| {seconds} s | {len(errors)} of {RECORDS} | {abs(frequency).max():.2%} | {mac.min():.3f} "
            f"| {np.nanmean(damping):+.0%}, {np.nanstd(damping):.0%} | {np.nanmax(abs(damping)):.0%} |"
        )


if __name__ == "__main__":
    main()
