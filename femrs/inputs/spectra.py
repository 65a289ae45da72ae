"""Response spectra: a `[spectra]` entry or its file, checked and converted to curves over increasing periods."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from femrs.common import units as u
from femrs.common.messages import InputError, Log, quote
from femrs.common.text_columns import NumberColumns, read_columns
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import MAX_MAGNITUDE

DEFAULT_DAMPING = 0.05
MAX_RECORD_DAMPINGS = 20
# Peaks above these, in g, give a warning. A floor spectrum can exceed the first, so the second applies if the heading
# of the file confirms the unit.
_MAX_PEAK = 6
_MAX_CONFIRMED_PEAK = 50
# For each kind of spectrum: its physical quantity, and the power of omega that converts it to a pseudo-acceleration.
_KINDS = {"acceleration": (u.ACCELERATION, 0), "velocity": (u.VELOCITY, 1), "displacement": (u.LENGTH, 2)}
_ABSCISSA_TITLE = re.compile(r"(T|periods?|freq\w*)\s*([(\[].*)?", re.IGNORECASE)
_BRACKETED_TEXT = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]")
_ORDER_PROBLEM = "{:g} is repeated or out of order. The points must be strictly increasing or strictly decreasing."


@dataclass(frozen=True)
class Curves:
    """A response spectrum, with one curve for each damping ratio. The field names are saved in results files."""

    name: str
    periods: list[float]  # increasing, in seconds
    values: list[list[float]]  # one curve for each damping ratio, in the model's units
    damping: list[float]
    damping_stated: bool  # false if the ratio is a default
    power: int  # the power of omega that converts a value to a pseudo-acceleration
    by_frequency: bool  # whether the points were given as frequencies
    correction: str | None = None  # the formula for damping ratios outside the range of the curves


def read_spectrum(
    name: str,
    spectrum: schema.Spectrum,
    units: u.UnitSystem,
    folder: Path,
    log: Log,
    analysis: schema.Analysis | None = None,
) -> Curves:
    """Return the curves of a spectrum entry. `analysis` gives the default damping for a spectrum of records."""
    place = ("spectra", name)
    sources = (spectrum.periods, spectrum.frequencies, spectrum.file, spectrum.records)
    if len([source for source in sources if source is not None]) != 1:
        raise InputError("give exactly one of periods, frequencies, file and records.", *place)
    if spectrum.curve is not None and spectrum.file is None:
        raise InputError("this key selects a curve of a file, and there is no file. Remove it.", *place, "curve")
    if spectrum.records is not None:
        return _compute_record_curves(name, spectrum, units, folder, log, analysis)

    unit_size = _read_unit(name, spectrum, units)
    damping = _read_damping(name, spectrum, DEFAULT_DAMPING)
    max_peak = _MAX_PEAK
    if spectrum.file is None:
        points, values = _read_table(name, spectrum, len(damping))
    else:
        points, values, heading = _read_file(name, spectrum, resolve_path(spectrum.file, folder), len(damping))
        if _check_heading_unit(name, spectrum, heading, unit_size, units, log):
            max_peak = _MAX_CONFIRMED_PEAK

    by_frequency = spectrum.frequencies is not None or spectrum.by == "frequency"
    periods = [1 / point for point in points] if by_frequency else points
    order = _sort_points(name, spectrum, periods)
    values = [[unit_size * curve[index] for index in order] for curve in values]
    peak = max(map(max, values))
    if peak == 0:
        raise InputError("every value is zero. Give the spectrum's ordinates.", *place)
    if spectrum.kind == "acceleration" and peak > max_peak * units.gravity:
        log.warn(
            f'Spectrum "{name}" peaks at {peak / units.gravity:.3g} g. Check its unit, "{spectrum.unit}", unless it is '
            "a floor spectrum."
        )
    return _build_curves(name, spectrum, [periods[index] for index in order], values, damping, by_frequency)


def resolve_path(file: str, folder: Path) -> Path:
    """Return the path of a file that a model names, relative to `folder`. Windows separators work on any system."""
    return folder / file.replace("\\", "/").replace("\0", "")


def read_points(path: Path, count: int, curve: str | None) -> NumberColumns:
    """Read `count` columns of a spectrum file. `curve` selects one curve of a file that has several."""
    from femrs.inputs.spectrum_file import format_curve_names, read_curve

    if curve is not None:
        return read_curve(path, count, curve)
    try:
        return read_columns(path, count)
    except InputError as error:
        names = format_curve_names(path, count) if error.line else ""
        if names:
            error.problem += f' Or choose a curve, by curve = "NAME" in a model or FILE:NAME in a command: {names}.'
        raise


def _build_curves(
    name: str,
    spectrum: schema.Spectrum,
    periods: list[float],
    values: list[list[float]],
    damping: list[float],
    by_frequency: bool = False,
) -> Curves:
    _, power = _KINDS[spectrum.kind]
    correction = None if spectrum.correction is None else str(spectrum.correction)
    return Curves(name, periods, values, damping, spectrum.damping is not None, power, by_frequency, correction)


def _read_unit(name: str, spectrum: schema.Spectrum, units: u.UnitSystem) -> float:
    """Return the size of the spectrum's unit in the model's units."""
    if spectrum.unit is None:
        problem = 'the key "unit" is missing. Add it, such as unit = "g": a unit is never assumed.'
        raise InputError(problem, "spectra", name)
    quantity, _ = _KINDS[spectrum.kind]
    try:
        return units.get_factor(spectrum.unit, quantity)
    except ValueError as error:
        problem = str(error)
        if spectrum.kind == "acceleration":
            problem += ' For another kind of spectrum, set kind = "velocity" or "displacement".'
        raise InputError(problem, "spectra", name, "unit") from None


def _check_heading_unit(
    name: str, spectrum: schema.Spectrum, heading: str, unit_size: float, units: u.UnitSystem, log: Log
) -> bool:
    """Return whether a file's heading confirms the spectrum's unit, and warn if it names a different one."""
    bracketed = _BRACKETED_TEXT.findall(heading)
    if not bracketed:
        return False
    quantity, _ = _KINDS[spectrum.kind]
    try:
        heading_size = units.get_factor(bracketed[-1], quantity)
    except ValueError:  # the brackets hold something other than a unit
        return False
    if abs(heading_size / unit_size - 1) > 1e-9:
        log.warn(
            f'Spectrum "{name}" is read in "{spectrum.unit}", but its file\'s heading gives "{bracketed[-1]}". '
            "Check its unit."
        )
        return False
    return True


def _sort_points(name: str, spectrum: schema.Spectrum, periods: list[float]) -> list[int]:
    """Return the indices of the usable points, in order of increasing period."""
    order = sorted(range(len(periods)), key=lambda index: periods[index])
    requirement = "at least two points"
    if spectrum.kind != "acceleration" and periods[order[0]] == 0:
        # A velocity or a displacement at zero period does not determine the acceleration there.
        order = order[1:]
        requirement += f", besides a {spectrum.kind} at zero period"
    if len(order) < 2:
        raise InputError(f"the spectrum is too short: give {requirement}.", "spectra", name)
    return order


def _read_damping(name: str, spectrum: schema.Spectrum, default: float) -> list[float]:
    """Return the damping ratio of each curve."""
    ratios = spectrum.damping.value if spectrum.damping else default
    damping = [float(ratio) for ratio in ratios] if isinstance(ratios, list) else [float(ratios)]
    if any(low >= high for low, high in pairwise(damping)):
        raise InputError("list the damping ratios in increasing order, each once.", "spectra", name, "damping")
    return damping


def _compute_record_curves(
    name: str, spectrum: schema.Spectrum, units: u.UnitSystem, folder: Path, log: Log, analysis: schema.Analysis | None
) -> Curves:
    """Return the mean pseudo-acceleration spectrum of the entry's records."""
    from femrs.inputs.record_spectra import compute_mean_spectrum, load_record_entry

    place = ("spectra", name)
    if spectrum.unit is not None:
        problem = 'the unit belongs to each record, as in { file = "a.csv", unit = "g" }. Move it there.'
        raise InputError(problem, *place, "unit")
    for key in ("values", "by", "kind"):
        if getattr(spectrum, key) not in (None, "acceleration"):
            raise InputError("this key cannot be used with records. Remove it.", *place, key)
    modal_damping = analysis.damping.value if analysis else None
    damping = _read_damping(name, spectrum, modal_damping if isinstance(modal_damping, float) else DEFAULT_DAMPING)
    if len(damping) > MAX_RECORD_DAMPINGS:
        raise InputError(f"give at most {MAX_RECORD_DAMPINGS} ratios.", *place, "damping")
    records = [
        load_record_entry(entry, resolve_path(entry.file, folder), units, *place, "records", index)
        for index, entry in enumerate(spectrum.records or ())
    ]
    periods, values = compute_mean_spectrum(records, damping, log)
    if not values.any():
        raise InputError("every value is zero. Check the records and their scale factors.", *place)
    values = values / units.get_si_factor(u.ACCELERATION)
    return _build_curves(name, spectrum, periods, values.tolist(), damping)


def _read_table(name: str, spectrum: schema.Spectrum, curve_count: int) -> tuple[list[float], list[list[float]]]:
    """Return the periods or frequencies, and the curves, that are written in the entry itself."""
    place = ("spectra", name)
    key = "periods" if spectrum.frequencies is None else "frequencies"
    points = [float(point) for point in getattr(spectrum, key)]
    if spectrum.by is not None:
        raise InputError(f'"by" describes a file, and is not needed with "{key}". Remove it.', *place, "by")
    if spectrum.values is None:
        raise InputError(f'the key "values" is missing. Give one for each of the {key}.', *place)
    items = [item.value for item in spectrum.values]
    single_curve = [float(item) for item in items if not isinstance(item, list)]
    family = [list(map(float, item)) for item in items if isinstance(item, list)]
    values = family or [single_curve]
    if len(values) != curve_count or (single_curve and family):
        problem = (
            f"{curve_count} damping ratio(s) need {curve_count} curve(s). "
            "A family is written damping = [0.02, 0.05] with values = [[...], [...]]."
        )
        raise InputError(problem, *place, "values")
    for curve in values:
        if len(curve) != len(points):
            problem = f"there are {len(curve)} values for {len(points)} {key}."
            raise InputError(f"{problem} Give one for each, with decimal points, not commas.", *place, "values")
    index = _find_unordered_point(points)
    if index is not None:
        raise InputError(_ORDER_PROBLEM.format(points[index]), *place, key, index)
    return points, values


def _read_file(
    name: str, spectrum: schema.Spectrum, path: Path, curve_count: int
) -> tuple[list[float], list[list[float]], str]:
    """Return the periods or frequencies, the curves and the column heading of the entry's file."""
    if spectrum.values is not None:
        raise InputError("give values or a file, not both.", "spectra", name, "values")
    try:
        rows, lines, heading = read_points(path, 1 + curve_count, spectrum.curve)
    except InputError as error:
        if error.line:
            raise
        raise InputError(f"{error.file}: {error.problem}", "spectra", name, "file") from None
    if spectrum.by is None and re.search(r"freq|\bhz\b", heading, re.IGNORECASE):
        problem = f'the heading {quote(heading)} mentions frequency. Set by = "frequency" or by = "period".'
        raise InputError(problem, "spectra", name, "file")
    is_abscissa = [bool(_ABSCISSA_TITLE.fullmatch(title.strip(" \"'"))) for title in re.split("[,;|\t]", heading)]
    if len(is_abscissa) == 1 + curve_count and any(is_abscissa) and not is_abscissa[0]:
        problem = f"the heading {quote(heading)} shows the columns in another order."
        raise InputError(f"{problem} Put the period or frequency first.", "spectra", name, "file")
    # Numbers in a file have the same limits as those in the model.
    rows = [[value if abs(value) >= 1 / MAX_MAGNITUDE else 0.0 for value in row] for row in rows]
    for row, line in zip(rows, lines, strict=True):
        if max(row) > MAX_MAGNITUDE:
            raise InputError("a number is beyond 1e30. Correct or remove the row.", file=str(path), line=line)
        if min(row) < 0 or (row[0] == 0 and spectrum.by == "frequency"):
            problem = "no number may be negative, and no frequency may be zero. Correct or remove the row."
            raise InputError(problem, file=str(path), line=line)
    points, *values = map(list, zip(*rows, strict=True))
    index = _find_unordered_point(points)
    if index is not None:
        raise InputError(_ORDER_PROBLEM.format(points[index]), file=str(path), line=lines[index])
    return points, values, heading


def _find_unordered_point(points: list[float]) -> int | None:
    """Return the index of the first point that breaks a strictly monotonic order, or None."""
    sign = 1 if not points or points[-1] >= points[0] else -1
    for index, (previous, point) in enumerate(pairwise(points), 1):
        if sign * (point - previous) <= 0:
            return index
    return None
