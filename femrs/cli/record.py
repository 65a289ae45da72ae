"""`femrs record`."""

from __future__ import annotations

import math
from argparse import Namespace
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.cli.record_options import check_outputs, finish, number, numbers, records, take_messages, write_table
from femrs.common import units as u
from femrs.common.formatting import columns, figure, figures
from femrs.common.messages import InputError, Log, printable
from femrs.ground_motion import scaling as fitting
from femrs.ground_motion.integration import measures
from femrs.ground_motion.record import G, Record
from femrs.ground_motion.spectral_matching import Target
from femrs.inputs.schema import values as v

if TYPE_CHECKING:
    from femrs.common.arrays import Array

_ACCEPTED = 0.1  # misfit of a matched record
_USUAL_RANGE = (0.05, 4.0)
_MOST_DRAWN = 10
_ROWS = {
    "pga": ("Peak acceleration", "g"),
    "pga_time": ("  at", "s"),
    "pgv": ("Peak velocity", "L/s"),
    "pgd": ("Peak displacement", "L"),
    "arias": ("Arias intensity", "L/s"),
    "duration_5_75": ("Duration, 5-75 %", "s"),
    "duration_5_95": ("Duration, 5-95 %", "s"),
    "final_velocity": ("Final velocity", "L/s"),
    "final_displacement": ("Final displacement", "L"),
}


def info(options: Namespace) -> None:
    check_outputs([], options.plot, options.files)
    if options.plot and len(options.files) > _MOST_DRAWN:
        raise InputError(f"it draws up to {_MOST_DRAWN} records. Give fewer.", "--plot")
    log = Log()
    found = records(options, log)
    for record in found:
        ground = measures(record.acceleration, record.step)
        if abs(ground.final_displacement) > 0.9 * ground.pgd:
            log.note(f"{record.name}: The ground ends far from where it began. If that is drift, use `record correct`.")
    _draw_motion(options, found)
    described = [_described(record, options.length) for record in found]
    lines = [line for one in described for line in ("", *_lines(one, options.length))][1:]
    finish(options, {"records": described, "units": _units(options.length)}, lines, log)


def correct(options: Namespace) -> None:
    check_outputs([options.output], options.plot, options.files)
    log = Log()
    (before,) = records(options, log)
    after = before.corrected()
    take_messages(after, log)
    _draw_motion(options, [before, after], ["As read", "Corrected"])
    _write(options.output, after, f"{before.name} with its baseline corrected")
    described = _described(after, options.length)
    finish(options, {"records": [described], "units": _units(options.length)}, _lines(described, options.length), log)


def scale(options: Namespace) -> None:
    log, least = Log(), number(options.at_least, v.NotNegative, "--at-least")
    if least > 2:
        raise InputError("it is a share of the spectrum. Write 90 % as 0.9.", "--at-least")
    target, name, inputs = _target(options, log)
    folder, paths = options.output, []
    if folder:
        paths = [folder / f"{Path(file).name.removesuffix('.csv')}.csv" for file in options.files]
        if twice := [name for name, count in Counter(path.name.casefold() for path in paths).items() if count > 1]:
            raise InputError(f"two records would both be written as {twice[0]}. Rename one.", file=str(folder))
        if not folder.is_dir() and (folder.exists() or not folder.parent.is_dir()):
            raise InputError("this cannot be made a folder. Choose another path.", file=str(folder))
    check_outputs(paths if folder and folder.is_dir() else [], options.plot, [*options.files, *inputs])
    found = _moving(records(options, log))
    ratios = np.array([target.ratios(record.acceleration, record.step) for record in found])
    factors = fitting.scale_factors(list(ratios), least)
    ratios *= factors[:, None]
    scaled = [record.scaled(factor) for record, factor in zip(found, factors, strict=True)]
    for record, factor in zip(found, factors, strict=True):
        if not 0.25 <= factor <= 4:
            log.warn(f"{record.name} is scaled by {factor:.3g}, far from its own strength. Check its unit and choice.")
    _draw_fit(options, name, target, scaled)
    if folder:
        folder.mkdir(exist_ok=True)
        for path, record, factor in zip(paths, scaled, factors, strict=True):
            _write(path, record, f"{record.name} scaled by {factor:.6g}")
    described: list[dict[str, Any]] = [
        _described(record, options.length) | {"factor": factor, "misfit": _misfit(ratio, target)}
        for record, factor, ratio in zip(scaled, factors, ratios, strict=True)
    ]
    cells = [[record.name for record in found], *([figure(one[key]) for one in described] for key in ("factor", "pga"))]
    cells += [[f"{one['misfit'][key]:.3f}" for one in described] for key in ("lowest", "highest")]
    table = columns(["<Record", "Factor", "Peak\ng", "Lowest\nratio", "Highest\nratio"], cells)
    misfit = _misfit(ratios.mean(axis=0), target)
    lines = [*table, "", *_fit_lines("The mean spectrum", misfit, name, target)]
    finish(options, {"records": described, "misfit": misfit, "units": _units(options.length)}, lines, log)


def match(options: Namespace) -> None:
    log = Log()
    target, name, inputs = _target(options, log)
    check_outputs([options.output], options.plot, [*options.files, *inputs])
    (seed,) = _moving(records(options, log))
    _put_fitted(options, fitting.match(seed, target), f"{seed.name} matched to", name, target, log, seed)


def generate(options: Namespace) -> None:
    log = Log()
    duration, step = number(options.duration, v.Duration, "--duration"), number(options.step, v.Duration, "--step")
    if options.seed < 0:
        raise InputError("give a whole number, zero or more.", "--seed")
    target, name, inputs = _target(options, log)
    check_outputs([options.output], options.plot, inputs)
    made = fitting.generate(target, duration, step, options.seed)
    _put_fitted(options, made, f"Artificial record of seed {options.seed} fitted to", name, target, log)


ACTIONS = {action.__name__: action for action in (info, correct, scale, match, generate)}


def _target(options: Namespace, log: Log) -> tuple[Target, str, list[Path]]:
    from femrs.cli.design_spectrum import design_spectrum

    damping = None if options.damping is None else number(options.damping, v.Fraction, "--damping")
    given = design_spectrum(options.spectrum, options.spectrum_unit, "--spectrum-unit", damping, log)
    ends = [_USUAL_RANGE[0], min(_USUAL_RANGE[1], given.curves.periods[-1])]
    if options.range is not None:
        ends = numbers(options.range, v.Period, "--range")
    if len(ends) != 2 or not 0.001 <= ends[0] <= ends[1] <= 100:
        raise InputError("give the shortest and the longest period, from 0.001 to 100 s, as in 0.2,3.", "--range")
    target = Target(given.psa, ends[0], ends[1], given.damping)
    points = np.array(given.curves.periods)
    given.positive(np.append(ends, points[(points > ends[0]) & (points < ends[1])]))
    return target, given.curves.name, given.inputs


def _moving(found: list[Record]) -> list[Record]:
    for record in found:
        if not record.acceleration.any():
            raise InputError("every value is zero, so it cannot be fitted. Give another record.", file=record.name)
    return found


def _put_fitted(
    options: Namespace, record: Record, how: str, name: str, target: Target, log: Log, seed: Record | None = None
) -> None:
    take_messages(record, log)
    misfit = _misfit(target.ratios(record.acceleration, record.step), target)
    if misfit["largest"] > _ACCEPTED:
        log.warn(
            f"The record is up to {100 * misfit['largest']:.0f} % off its target, over {100 * _ACCEPTED:g} %. "
            "Try another record or seed, a longer one, or a narrower range."
        )
    _draw_fit(options, name, target, [record], seed)
    _write(options.output, record, f'{how} spectrum "{name}" from {target.shortest:g} to {target.longest:g} s')
    described = _described(record, options.length)
    lines = [*_lines(described, options.length), "", *_fit_lines("Its spectrum", misfit, name, target)]
    finish(options, {"records": [described], "misfit": misfit, "units": _units(options.length)}, lines, log)


def _misfit(ratios: Array, target: Target) -> dict[str, float]:
    return {
        "largest": np.abs(ratios - 1).max(),
        "rms": np.sqrt(np.mean((ratios - 1) ** 2)),
        "lowest": ratios.min(),
        "lowest_period": target.periods[ratios.argmin()],
        "highest": ratios.max(),
        "highest_period": target.periods[ratios.argmax()],
    }


def _fit_lines(subject: str, misfit: dict[str, float], name: str, target: Target) -> list[str]:
    where = f"from {target.shortest:g} to {target.longest:g} s, at {100 * target.damping:g} % damping"
    ends = [f"{key} {misfit[key]:.3f} at {misfit[f'{key}_period']:.3g} s" for key in ("lowest", "highest")]
    return [
        f'{subject} over "{printable(name)}", {where}:',
        f"  {', '.join(ends)}; misfit {100 * misfit['largest']:.1f} % at most, {100 * misfit['rms']:.1f} % rms",
    ]


def _units(length: str) -> dict[str, str]:
    return {"step": "s", "duration": "s"} | {key: unit.replace("L", length) for key, (_, unit) in _ROWS.items()}


def _described(record: Record, length: str) -> dict[str, Any]:
    sizes = {"g": G, "s": 1, "L": u.LENGTHS[length]}
    found = measures(record.acceleration, record.step)._asdict()
    head = {"name": record.name, "title": record.title, "samples": len(record.acceleration), "step": record.step}
    return head | {"duration": record.duration} | {key: found[key] / sizes[unit[0]] for key, (_, unit) in _ROWS.items()}


def _lines(one: dict[str, Any], length: str) -> list[str]:
    lines = [printable(": ".join(filter(None, (one["name"], one["title"]))))]
    lines.append(f"  {one['samples']:,} samples at {one['step']:g} s, lasting {one['duration']:g} s")
    for key, (label, unit) in _ROWS.items():
        scale = {"final_velocity": one["pgv"], "final_displacement": one["pgd"]}.get(key, 0)
        lines.append(f"  {label:<19}{figures([one[key]], scale=scale)[0]:>11} {unit.replace('L', length)}")
    return lines


def _write(path: Path, record: Record, title: str) -> None:
    values = record.acceleration / G
    # Seven digits of the peak, so that rounding leaves the ground at rest.
    places = int(np.clip(7 - math.ceil(math.log10(np.abs(values).max() or 1)), 0, 40))
    cells = [[f"{time:.10g}" for time in record.times], [f"{value:z.{places}f}" for value in values]]
    write_table(path, title, ["time (s)", "acceleration (g)"], cells)


def _draw_motion(options: Namespace, found: list[Record], labels: list[str] | None = None) -> None:
    if options.plot:
        from femrs.report.plots.ground_motion import draw_motion, save

        title = (found[0].title or found[0].name) if labels or len(found) == 1 else ""
        names = labels or [record.name for record in found]
        save(options.plot, title, (8, 7), lambda page: draw_motion(page, found, names, options.length))


def _draw_fit(options: Namespace, name: str, target: Target, found: list[Record], seed: Record | None = None) -> None:
    if options.plot:
        from femrs.report.plots.ground_motion import draw_fit, save

        title = f'Fit to "{name}" at {100 * target.damping:g} % damping'
        size = (7, 4.5) if options.action == "scale" else (10, 5.5)
        length = None if options.action == "scale" else options.length
        save(options.plot, title, size, lambda page: draw_fit(page, target, found, seed, length))
