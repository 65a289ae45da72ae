"""`femrs spectrum`."""

from __future__ import annotations

import re
from argparse import Namespace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.cli.record_options import SI, check_outputs, finish, number, numbers, records, write_table
from femrs.common import units as u
from femrs.common.formatting import columns, figure, wrapped
from femrs.common.messages import InputError, Log, printable
from femrs.ground_motion import psd as power
from femrs.ground_motion.record import G, Record
from femrs.ground_motion.response_spectrum import checked, spaced
from femrs.inputs.schema import values as v
from femrs.inputs.spectra import USUAL_DAMPING, read_points

if TYPE_CHECKING:
    from femrs.common.arrays import Array, Index

_PRINTED = (0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)
_NAMES = {"sd": "Sd", "psv": "PSv", "psa": "PSa", "sv": "Sv", "sa": "Sa"}
_CRESTS = 6
_MOST_PERIODS = 5000  # through a peak factor
# The options that each conversion has no use for.
_UNUSED = {
    ("record", "response"): ("duration",),
    ("record", "fourier"): ("duration", "periods", "damping"),
    ("record", "psd"): ("damping",),
    ("response", "response"): ("duration", "step", "channel", "baseline"),
    ("response", "psd"): ("step", "channel", "baseline"),
    ("psd", "response"): ("step", "channel", "baseline"),
}


def run(options: Namespace) -> None:
    if options.floor is not None or options.node is not None:
        from femrs.cli.floor_spectrum import floor_spectrum

        floor_spectrum(options)
        return
    options.length = options.length or "m"
    for key in ("point", "direction", "broaden", "envelope", "case", "set"):
        if getattr(options, key):
            raise InputError("it is for the spectrum of a model's floor. Add --floor NAME or --node NAME.", f"--{key}")
    if options.source == "record" and options.files[0].lower().endswith((".toml", ".npz")):
        problem = "this is no record. Add --floor NAME for a floor's spectrum, or --from response for a model's own."
        raise InputError(problem, file=options.files[0])
    way = f"--from {options.source} --to {options.to}"
    if (options.source, options.to) not in _UNUSED:
        raise InputError("there is no such conversion. A PSD and a response spectrum turn into one another.", way)
    for key in _UNUSED[options.source, options.to]:
        if getattr(options, key):
            raise InputError(f"it has no use with {way}. Leave it out.", f"--{key}")
    if len(options.files) > 1 and (options.source != "record" or options.to == "fourier"):
        raise InputError("give one file.", way)
    log = Log()
    if options.source == "psd":
        _from_density(options, log)
    elif options.source == "response":
        _from_response(options, log)
    else:
        check_outputs([options.output], options.plot, options.files)
        {"response": _response, "fourier": _fourier, "psd": _density}[options.to](options, records(options, log), log)


def _periods(options: Namespace, shortest: float = 0.01, longest: float = 10) -> Array:
    """A file and a plot need more than a reader does."""
    if options.periods is not None:
        periods = checked(numbers(options.periods, v.Period, "--periods"), 0)[0]
        if options.output and (len(periods) < 2 or (np.diff(periods) <= 0).any()):
            raise InputError("a spectrum's file needs two periods or more, in rising order.", "--periods")
        return periods
    periods = np.array([float(f"{period:.4g}") for period in spaced(shortest, longest, 100)[1:-1]])
    periods = np.union1d(periods, [shortest, *_PRINTED, longest])
    return periods[(periods >= shortest) & (periods <= longest)]


def _shown(options: Namespace, periods: Array) -> Index:
    return np.flatnonzero(np.isin(periods, [0, *_PRINTED, periods[0], periods[-1]]) | (options.periods is not None))


def _crests(psa: Array) -> Index:
    """Each damping's highest local peaks, which the usual periods would step over."""
    inner = np.zeros(psa.shape, dtype=bool)
    inner[:, 1:-1] = (psa[:, 1:-1] > psa[:, :-2]) & (psa[:, 1:-1] >= psa[:, 2:])
    heights = np.where(inner, psa, 0)
    highest = np.argsort(-heights, axis=1, kind="stable")[:, :_CRESTS]
    return highest[np.take_along_axis(heights, highest, axis=1) > 0]


def _dampings(options: Namespace) -> Array:
    given = [USUAL_DAMPING] if options.damping is None else numbers(options.damping, v.Fraction, "--damping")
    if len(given) > 20 or (options.output and (np.diff(given) <= 0).any()):
        raise InputError("give at most 20 ratios, and for a file in rising order.", "--damping")
    return np.array(given)


def _duration(options: Namespace) -> float:
    if options.duration is None:
        raise InputError("a PSD's peaks depend on how long it lasts. Give the strong shaking's seconds.", "--duration")
    if not 0.1 <= (duration := number(options.duration, v.Duration, "--duration")) <= 1e6:
        raise InputError("give from 0.1 to 1,000,000 seconds.", "--duration")
    return duration


def _title(found: list[Record]) -> str:
    if len(found) > 1:
        return f"Mean of {len(found)} records"
    return printable(f"{found[0].name}: {found[0].title}" if found[0].title else found[0].name)


def _response(options: Namespace, found: list[Record], log: Log) -> None:
    periods, damping = _periods(options), _dampings(options)
    if options.periods is None:
        periods = np.append(0, periods)
    spectra = [one.spectrum(periods, damping) for one in found]
    for record, spectrum in zip(found, spectra, strict=True):
        for text in spectrum.warnings:
            log.warn(f"{record.name}: {text}")
    means = {key: np.mean([getattr(one, key) for one in spectra], axis=0) for key in _NAMES}
    pga = float(np.mean([np.abs(one.acceleration).max() for one in found]))
    each = [one.psa[0] / G for one in spectra] if len(found) > 1 else []
    _put_response(options, _title(found), periods, damping, means, pga, log, each)


def _put_response(
    options: Namespace,
    title: str,
    periods: Array,
    damping: Array,
    found: dict[str, Array],
    pga: float,
    log: Log,
    each: list[Array] | None = None,
    of: str = "ground",
) -> None:
    length = options.length
    if "sd" not in found:
        found = {"sd": found["psa"] * (periods / (2 * np.pi)) ** 2, "psv": found["psa"] * periods / (2 * np.pi)} | found
    units = {key: {"d": length, "v": f"{length}/s", "a": "g"}[key[-1]] for key in found}
    found = {key: values / (G if units[key] == "g" else u.LENGTHS[length]) for key, values in found.items()}
    if options.plot:
        from femrs.report.plots.ground_motion import draw_response, save

        if len(np.unique(periods[periods > 0])) < 2:
            raise InputError("a plot needs two periods or more, above zero.", "--periods")
        faint = "Each record" if of == "ground" else "Each motion and mass position"
        draw = partial(draw_response, periods=periods, damping=damping, found=found, length=length, each=each)
        save(options.plot, title, (10, 6), partial(draw, faint=faint))
    if options.output:
        headings = ["period (s)", *(f"PSa at {100 * ratio:g} % damping (g)" for ratio in damping)]
        write_table(options.output, title, headings, [_exact(periods), *map(_exact, found["psa"])])
    rows = np.union1d(_shown(options, periods), _crests(found["psa"]))
    lines = [*wrapped(title), f"Peak {of} acceleration {figure(pga / G)} g"]
    if len(rows) < len(periods):
        lines.append(f"{len(rows)} of {len(periods)} periods, with the main peaks. -o and --json give them all.")
    for index, ratio in enumerate(damping):
        headings = ["Period\ns", *(f"{_NAMES[key]}\n{unit}" for key, unit in units.items())]
        cells = [[f"{period:g}" for period in periods[rows]], *(_short(one[index, rows]) for one in found.values())]
        lines += ["", f"Damping {100 * ratio:g} %", *columns(headings, cells)]
    if "sv" in found:
        lines += [
            "",
            "PSv and PSa are pseudo-values, from Sd. Sv is the true relative velocity, Sa the total acceleration.",
        ]
    one = 0 if len(damping) == 1 else slice(None)
    tree: dict[str, Any] = {"periods": periods, "damping": damping[one], "pga": pga / G}
    tree |= {key: values[one] for key, values in found.items()}
    finish(options, tree | {"units": {"periods": "s", "pga": "g", **units}}, lines, log)


def _fourier(options: Namespace, found: list[Record], log: Log) -> None:
    frequencies, amplitude = power.fourier(found[0].acceleration, found[0].step)
    amplitude /= u.LENGTHS[options.length]
    strongest = 1 + amplitude[1:].argmax()
    remark = f"Strongest at {frequencies[strongest]:.4g} Hz, of {len(frequencies):,} lines. Some of them:"
    rows = np.union1d(np.geomspace(1, len(frequencies) - 1, 20).round().astype(int), [strongest])
    curve = ("amplitude", "Fourier amplitude", f"{options.length}/s")
    _put_curve(options, _title(found), remark, frequencies, amplitude, rows, curve, {}, log)


def _density(options: Namespace, found: list[Record], log: Log) -> None:
    periods = _flexible(_periods(options, min(max(0.01, 2 * max(one.step for one in found)), 5)))
    if periods[0] < (shortest := 2 * max(one.step for one in found)) * (1 - 1e-9):
        raise InputError(f"the samples say nothing of periods under two steps, {shortest:g} s.", "--periods")
    durations = [
        power.strong_duration(one.acceleration, one.step) if options.duration is None else _duration(options)
        for one in found
    ]
    duration, frequencies = float(np.mean(durations)), 1 / periods[::-1]
    density = np.mean([power.density_of(one.acceleration, one.step, frequencies, duration) for one in found], axis=0)
    remark = f"As steady shaking for {duration:.4g} s, averaged over 10 % of the frequency either side"
    _put_density(options, _title(found), remark, frequencies, density, {"duration": duration}, log)


def _flexible(periods: Array) -> Array:
    if not periods.all() or not 2 <= len(periods := np.unique(periods)) <= _MOST_PERIODS:
        raise InputError(f"a PSD needs from 2 to {_MOST_PERIODS:,} periods, all above zero.", "--periods")
    return periods


def _from_response(options: Namespace, log: Log) -> None:
    from femrs.cli.design_spectrum import design_spectrum

    asked = None if options.damping is None else number(options.damping, v.Fraction, "--damping")
    given = design_spectrum(options.files[0], options.unit, "--unit", asked, log)
    check_outputs([options.output], options.plot, given.inputs)
    title, last = printable(given.curves.name), min(given.curves.periods[-1], 10)
    if options.to == "response":
        periods = _periods(options, min(0.01, last / 10), last)
        periods = np.append(0, periods) if options.periods is None else periods
        pga = float(given.psa(np.zeros(1))[0])
        _put_response(options, title, periods, np.array([given.damping]), {"psa": given.psa(periods)[None]}, pga, log)
        return
    duration, periods = _duration(options), _flexible(_periods(options, min(0.02, last / 10), last))
    wanted = given.positive(periods)
    frequencies, density = power.density_for(periods, wanted, duration, given.damping)
    misfit = np.abs(power.expected_spectrum(frequencies, density, duration, periods, given.damping) / wanted - 1)
    remark = f"Steady for {duration:g} s, it gives the spectrum back within {100 * misfit.max():.1f} %"
    if misfit.max() > 0.1:
        log.warn(
            f"No PSD gives this spectrum: at {periods[misfit.argmax()]:.3g} s this one is "
            f"{100 * misfit.max():.0f} % off. The spectrum is too low there for its values elsewhere."
        )
    _warn_of_few_cycles(periods, duration, log)
    _put_density(options, title, remark, frequencies, density, {"duration": duration, "misfit": misfit.max()}, log)


def _from_density(options: Namespace, log: Log) -> None:
    from femrs.cli.design_spectrum import split_name

    path, name = split_name(options.files[0])
    check_outputs([options.output], options.plot, [path])
    rows, lines, heading = read_points(path, 2, name)
    if re.search("period|time", heading, re.IGNORECASE) or re.search(r"rad", heading, re.IGNORECASE):
        raise InputError("a PSD is given by frequency in Hz, and per hertz. Convert the file.", file=str(path))
    frequencies, density = np.array(rows).T
    fine = (frequencies >= 1e-4) & (frequencies <= 1e5) & (density >= 0) & (density <= 1e30)
    if len(rows) < 2 or not (fine := fine & np.append(True, np.diff(frequencies) > 0)).all() or not density.any():
        problem = "a PSD needs rising frequencies from 0.0001 to 100,000 Hz, and densities of zero or more."
        raise InputError(f"{problem} Mend the row.", file=str(path), line=lines[int(np.argmin(fine))])
    if len(rows) > 20_000:
        raise InputError("a PSD may have up to 20,000 rows. Average it over bands.", file=str(path))
    density = density * _density_unit(options.unit, heading, str(path)) ** 2
    duration, damping = _duration(options), _dampings(options)
    periods = _periods(options, 0.01, float(np.clip(1 / frequencies[0], 0.1, 10)))
    periods = np.append(0, periods) if options.periods is None else periods
    if len(periods) > _MOST_PERIODS:
        raise InputError(f"give at most {_MOST_PERIODS:,} periods.", "--periods")
    found = [power.expected_spectrum(frequencies, density, duration, np.append(0, periods), one) for one in damping]
    _warn_of_few_cycles(periods, duration, log)
    title = f"{printable(path.name)}: mean peaks in {duration:g} s of steady shaking"
    _put_response(options, title, periods, damping, {"psa": np.array(found)[:, 1:]}, float(found[0][0]), log)


def _density_unit(given: str | None, heading: str, file: str) -> float:
    """The acceleration whose square, per hertz, is the unit."""
    squared = r"\(?([a-z/2²^]+?)\)?\^?[2²]\s*/\s*hz"
    stated = re.search(squared, heading[:400], re.IGNORECASE)
    written = re.fullmatch(squared, given or "", re.IGNORECASE)
    units = [unit for unit in (written[1] if written else given, stated[1] if stated else None) if unit]
    if not units:
        raise InputError("it does not say its unit. Give it: --unit g stands for g2/Hz.", file=file)
    try:
        sizes = [SI.size(unit, u.ACCELERATION) for unit in units]
    except ValueError as error:
        raise InputError(f"{error} A PSD's unit is written g2/Hz or (m/s2)2/Hz.", file=file) from None
    if abs(sizes[0] / sizes[-1] - 1) > 1e-9:
        raise InputError(f'its heading says it is in the square of "{units[-1]}". Leave the unit out.', file=file)
    return sizes[0]


def _warn_of_few_cycles(periods: Array, duration: float, log: Log) -> None:
    if periods.max() > duration / 5:
        log.note(f"Beyond {duration / 5:.3g} s the shaking lasts under five cycles, and the peak factor is rough.")


def _put_density(
    options: Namespace, title: str, remark: str, frequencies: Array, density: Array, more: dict[str, Any], log: Log
) -> None:
    rows = len(frequencies) - 1 - _shown(options, np.round(1 / frequencies[::-1], 12))[::-1]
    _put_curve(options, title, remark, frequencies, density / G**2, rows, ("psd", "PSD", "g2/Hz"), more, log)


def _put_curve(
    options: Namespace,
    title: str,
    remark: str,
    frequencies: Array,
    values: Array,
    rows: Index,
    curve: tuple[str, str, str],
    more: dict[str, Any],
    log: Log,
) -> None:
    key, name, unit = curve
    if options.plot:
        from femrs.report.plots.ground_motion import draw_curve, save

        save(options.plot, title, (7, 4), lambda page: draw_curve(page, frequencies, values, f"{name}, {unit}"))
    if options.output:
        headings = ["frequency (Hz)", f"{name} ({unit})"]
        write_table(
            options.output, f"{title}. {remark}" if more else title, headings, [_exact(frequencies), _exact(values)]
        )
    table = columns(["Frequency\nHz", f"{name}\n{unit}"], [_short(frequencies[rows]), _short(values[rows])])
    tree = {"frequencies": frequencies, key: values, **more, "units": {"frequencies": "Hz", key: unit}}
    finish(options, tree, [title, remark, "", *table], log)


def _short(values: Array) -> list[str]:
    return [f"{value:#.4g}".rstrip(".") if value else "0" for value in values]


def _exact(values: Array) -> list[str]:
    return [f"{value:.8g}" for value in values]
