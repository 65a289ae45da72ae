"""Design ratios in brief, for the summary."""

from __future__ import annotations

import math

from femrs.common.formatting import columns, figures, wrapped
from femrs.common.messages import counted
from femrs.results.design.governing import Governing
from femrs.results.results import Results, get_run_data

SUMMED = "The sum of peaks takes P, M2 and M3 each at its own peak, all at once."


def ratio_text(ratio: float) -> str:
    """Never rounded down to 1."""
    return "buckles" if ratio == math.inf else f"{max(ratio, 1.001) if ratio > 1 else ratio:.3f}"


def ratios_text(results: Results) -> list[str]:
    found, units = Governing.of(results.design), get_run_data(results).units
    groups = found.groups()
    worst = [frame for _, frame in groups.values()]
    table = {
        "<Capacities": list(groups),
        "Frames": [f"{len(own):,}" for own, _ in groups.values()],
        "Over 1": [f"{(found.values[own, 0] > 1).sum():,}" for own, _ in groups.values()],
        "Largest\nratio": [ratio_text(found.values[frame, 0]) for frame in worst],
        "By sum\nof peaks": [ratio_text(found.values[own, 1].max()) for own, _ in groups.values()],
        "<Frame": [found.frames[frame] for frame in worst],
        f"From i\n{units.length}": figures(found.values[worst, 2], 3),
        "<Case": [found.cases[frame] for frame in worst],
    }
    over, others = (
        (found.values[:, 0] > 1).sum(),
        len(get_run_data(results).geometry.frame_sections) - len(found.frames),
    )
    remark = f"OVER CAPACITY: {counted(over, 'frame')}. " if over else "No ratio is over 1. "
    remark += f"Without capacities: {counted(others, 'frame')}. " * bool(others)
    return [
        *wrapped(f"Design ratios for axial force and bending, in: {', '.join(results.design._checked)}"),
        *columns(list(table), list(table.values())),
        *wrapped(f"{remark}Every frame: --table ratios.", "  "),
    ]
