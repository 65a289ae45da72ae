"""Complex modes beside the strain-energy shortcut, and the dampers' peaks, for the terminal."""

from __future__ import annotations

from typing import Any

import numpy as np

from femrs.common.formatting import columns, figures, percent, wrapped
from femrs.common.messages import counted, listed
from femrs.results.complex_modes import ComplexModes
from femrs.results.results import Results, get_run_data
from femrs.results.table import Quantities

_SHOWN = 9


def damped_modes_text(results: Results, most: int | None = _SHOWN) -> list[str]:
    if (modes := results.damped_modes) is None:
        return []
    count = min(max(len(modes), len(modes.shortcut_damping)), most or 10**6)

    def padded(texts: list[str]) -> list[str]:
        return [*texts, *["-"] * count][:count]

    headings = ["Mode\n", "Period\ns", "Damping\n%", "Shortcut's period\ns", "Its damping\n%"]
    cells = [[str(mode + 1) for mode in range(count)]]
    for frequency, damping in ((modes.frequency, modes.damping), (modes.shortcut_frequency, modes.shortcut_damping)):
        cells += [padded([f"{1 / one:#.4g}" for one in frequency]), padded([percent(one, 2) for one in damping])]
    hidden = f", the first {count} of {len(modes)} (--table damped_modes)" * (count < len(modes))
    lines = [f"Damped modes{hidden}", *columns(headings, cells)]
    text = "The shortcut damps each undamped mode by its strain energy. The coupling that it leaves out reaches"
    lines += wrapped(f"{text} {modes.shortcut_coupling:.2f} (0 none, 1 full).", "  ")
    if len(modes.overdamped):
        times = listed([f"{1 / rate:.3g}" for rate in modes.overdamped], 4 if most else len(modes.overdamped))
        lines += wrapped(f"Overdamped modes, by the seconds in which each decays by a factor of e: {times}.", "  ")
    if modes.tuned and not most:
        mass, period, ratios = np.array([list(one.values()) for one in modes.tuned.values()]).T
        headings = ["<Tuned damper", f"Mass\n{get_run_data(results).units.mass}", "Period\ns", "Damping\n%"]
        cells = [list(modes.tuned), figures(mass), figures(period), [percent(one, 2) for one in ratios]]
        lines += ["", *columns(headings, cells)]
    return lines


def statement(results: Results, modes: ComplexModes, model: dict[str, Any]) -> str:
    """What is added to the structure's own damping, and what comes of it."""
    dashpots = len(get_run_data(results).layout.tables["dampers"][0]) - len(modes.tuned)
    counts = {"dashpot": dashpots, "tuned damper": len(modes._modes.places)}
    text = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    text = f"It has {text}. " * bool(text)
    own = [
        f"{name} ({100 * entry['damping']:.3g} %)" if isinstance(entry["damping"], float | int) else name
        for table in ("materials", "foundations", "springs")
        for name, entry in model.get(table, {}).items()
        if entry.get("damping") is not None
    ]
    text += f"Parts with a ratio of their own: {listed(own, 4)}. " * bool(own)
    if len(modes):
        low, high = (f"{100 * ratio:.3g} %" for ratio in (modes.damping.min(), modes.damping.max()))
        text += f"The complex modes have {low if low == high else f'{low} to {high}'}. "
    return f"{text}Responses and histories use complex modes{', but for the design to the code' * bool(results.code)}."


def turning_note(names: list[str]) -> str:
    turns = any(name.endswith((".rx", ".ry", ".rz")) for name in names)
    return "A dashpot that turns (.rx, .ry, .rz) gives a moment and radians." * turns


def dampers_text(results: Results, case: Quantities) -> list[str]:
    table, units = case.dampers, results.units
    if not len(table):
        return []
    order = dict.fromkeys(np.argsort(-table.array.astype(np.float32), axis=0, kind="stable")[:3].ravel().tolist())
    names = [table.names[row] for row in sorted(order)]
    headings = ["<Dampers" + f", the largest of {len(table)}" * (len(names) < len(table))]
    headings += [f"Force\n{units['force']}", f"Stroke\n{units['length']}"]
    cells = [names, *(figures(table[names, key]) for key in ("force", "stroke"))]
    return ["", *columns(headings, cells), *wrapped(turning_note(names), "  ")]
