"""A spectrum's table or file, checked and turned into curves over rising periods."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from femrs.common import units as u
from femrs.common.messages import InputError, Log, quoted
from femrs.common.text_columns import Columns, read_columns
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.values import LARGEST

USUAL_DAMPING = 0.05
MOST_RECORD_DAMPINGS = 20
_MOST_G, _MOST_G_STATED = 6, 50  # a floor's spectrum passes the first, so a file that names the same unit is trusted
_ORDINATES = {"acceleration": (u.ACCELERATION, 0), "velocity": (u.VELOCITY, 1), "displacement": (u.LENGTH, 2)}
_ABSCISSA = re.compile(r"(T|periods?|freq\w*)\s*([(\[].*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Curves:
    name: str
    periods: list[float]
    values: list[list[float]]  # one curve for each damping, in the model's units
    damping: list[float]
    damping_stated: bool
    power: int  # of omega, which turns a value into a pseudo-acceleration
    by_frequency: bool
    correction: str | None = None  # for dampings beyond the curves'


def curves(
    name: str,
    spectrum: schema.Spectrum,
    units: u.UnitSystem,
    folder: Path,
    log: Log,
    analysis: schema.Analysis | None = None,
) -> Curves:
    place = ("spectra", name)
    if sum(one is not None for one in (spectrum.periods, spectrum.frequencies, spectrum.file, spectrum.records)) != 1:
        raise InputError("give exactly one of periods, frequencies, file and records.", *place)
    if spectrum.curve is not None and spectrum.file is None:
        raise InputError("it chooses among the curves of a file. Remove it.", *place, "curve")
    if spectrum.records is not None:
        return _from_records(name, spectrum, units, folder, log, analysis)
    if spectrum.unit is None:
        raise InputError('the key "unit" is missing. Add it, such as unit = "g": a unit is never assumed.', *place)
    kind, power = _ORDINATES[spectrum.kind]
    try:
        size = units.size(spectrum.unit, kind)
    except ValueError as error:
        hint = ' For another kind of spectrum, set kind = "velocity" or "displacement".' * (power == 0)
        raise InputError(f"{error}{hint}", *place, "unit") from None
    damping = _damping(name, spectrum, USUAL_DAMPING)
    by_frequency = spectrum.frequencies is not None or spectrum.by == "frequency"
    most = _MOST_G
    if spectrum.file is not None:
        points, values, heading = _from_file(name, spectrum, spectrum_path(spectrum.file, folder), len(damping))
        for unit in re.findall(r"[(\[]([^()\[\]]{1,20})[)\]]", heading)[-1:]:
            with suppress(ValueError):  # brackets hold other things too
                if abs(units.size(unit, kind) / size - 1) > 1e-9:
                    log.warn(
                        f'Spectrum "{name}" is read in "{spectrum.unit}", but its file\'s heading says "{unit}". '
                        "Check its unit."
                    )
                else:
                    most = _MOST_G_STATED
    else:
        points, values = _from_table(name, spectrum, len(damping))
    periods = [1 / point for point in points] if by_frequency else points
    order = sorted(range(len(periods)), key=periods.__getitem__)
    if power and periods[order[0]] == 0:
        # A velocity or a displacement at zero period says nothing of the acceleration there.
        order = order[1:]
    if len(order) < 2:
        beside = f", beside a {spectrum.kind} at zero period" * (len(order) < len(periods))
        raise InputError(f"the spectrum is too short: give at least two points{beside}.", *place)
    values = [[size * curve[index] for index in order] for curve in values]
    peak = max(map(max, values))
    if peak == 0:
        raise InputError("every value is zero. Give the spectrum's ordinates.", *place)
    if power == 0 and peak > most * units.gravity:
        log.warn(
            f'Spectrum "{name}" peaks at {peak / units.gravity:.3g} g. Check its unit, "{spectrum.unit}", unless it is '
            "a floor's spectrum."
        )
    periods = [periods[index] for index in order]
    return Curves(
        name,
        periods,
        values,
        damping,
        spectrum.damping is not None,
        power,
        by_frequency,
        spectrum.correction and str(spectrum.correction),
    )


def spectrum_path(file: str, folder: Path) -> Path:
    # A model written on Windows must find its files elsewhere too.
    return folder / file.replace("\\", "/").replace("\0", "")


def read_points(path: Path, count: int, curve: str | None) -> Columns:
    from femrs.inputs.spectrum_file import choices_in, read_curve

    if curve is not None:
        return read_curve(path, count, curve)
    try:
        return read_columns(path, count)
    except InputError as error:
        if error.line and (choices := choices_in(path, count)):
            error.problem += f' Or choose a curve, by curve = "NAME" in a model or FILE:NAME in a command: {choices}.'
        raise


def _damping(name: str, spectrum: schema.Spectrum, otherwise: float) -> list[float]:
    stated = spectrum.damping.value if spectrum.damping else otherwise
    damping = [float(ratio) for ratio in stated] if isinstance(stated, list) else [float(stated)]
    if any(low >= high for low, high in pairwise(damping)):
        raise InputError("list the damping ratios in rising order, each once.", "spectra", name, "damping")
    return damping


def _from_records(
    name: str, spectrum: schema.Spectrum, units: u.UnitSystem, folder: Path, log: Log, analysis: schema.Analysis | None
) -> Curves:
    from femrs.inputs.record_spectra import mean_spectrum, named_record

    place = ("spectra", name)
    if spectrum.unit is not None:
        raise InputError('it belongs to each record, as in { file = "a.csv", unit = "g" }. Move it.', *place, "unit")
    for key in ("values", "by", "kind"):
        if getattr(spectrum, key) not in (None, "acceleration"):
            raise InputError("it does not go with records. Remove it.", *place, key)
    of_modes = analysis.damping.value if analysis else None
    damping = _damping(name, spectrum, of_modes if isinstance(of_modes, float) else USUAL_DAMPING)
    if len(damping) > MOST_RECORD_DAMPINGS:
        raise InputError(f"give at most {MOST_RECORD_DAMPINGS} ratios.", *place, "damping")
    records = [
        named_record(one, spectrum_path(one.file, folder), units, *place, "records", index)
        for index, one in enumerate(spectrum.records or ())
    ]
    periods, values = mean_spectrum(records, damping, log)
    if not values.any():
        raise InputError("every value is zero. Check the records and their scales.", *place)
    values = values / units.in_si(u.ACCELERATION)
    return Curves(
        name,
        periods,
        values.tolist(),
        damping,
        spectrum.damping is not None,
        0,
        False,
        spectrum.correction and str(spectrum.correction),
    )


def _from_table(name: str, spectrum: schema.Spectrum, count: int) -> tuple[list[float], list[list[float]]]:
    place = ("spectra", name)
    key = "periods" if spectrum.frequencies is None else "frequencies"
    points = [float(point) for point in getattr(spectrum, key)]
    if spectrum.by is not None:
        raise InputError(f'"by" describes a file. Remove it: "{key}" says the same.', *place, "by")
    if spectrum.values is None:
        raise InputError(f'the key "values" is missing. Give one for each of the {key}.', *place)
    entries = [entry.value for entry in spectrum.values]
    single = [float(entry) for entry in entries if not isinstance(entry, list)]
    family = [[float(value) for value in entry] for entry in entries if isinstance(entry, list)]
    values = [single, *family] if single or not family else family
    if len(values) != count or (single and family):
        problem = f"{count} damping ratio(s) need {count} curve(s). A family is written"
        raise InputError(f"{problem} damping = [0.02, 0.05] with values = [[...], [...]].", *place, "values")
    for curve in values:
        if len(curve) != len(points):
            problem = f"there are {len(curve)} values for {len(points)} {key}."
            raise InputError(f"{problem} Give one for each, with decimal points, not commas.", *place, "values")
    if (index := _out_of_order(points)) is not None:
        raise InputError(_ORDER.format(points[index]), *place, key, index)
    return points, values


def _from_file(
    name: str, spectrum: schema.Spectrum, path: Path, count: int
) -> tuple[list[float], list[list[float]], str]:
    if spectrum.values is not None:
        raise InputError("give values or a file, not both.", "spectra", name, "values")
    try:
        rows, lines, heading = read_points(path, 1 + count, spectrum.curve)
    except InputError as error:
        if error.line:
            raise
        raise InputError(f"{error.file}: {error.problem}", "spectra", name, "file") from None
    if spectrum.by is None and re.search(r"freq|\bhz\b", heading, re.IGNORECASE):
        problem = f'the heading {quoted(heading)} speaks of frequency. Set by = "frequency" or by = "period".'
        raise InputError(problem, "spectra", name, "file")
    titles = [bool(_ABSCISSA.fullmatch(title.strip(" \"'"))) for title in re.split("[,;|\t]", heading)]
    if len(titles) == 1 + count and any(titles) and not titles[0]:
        problem = (
            f"the heading {quoted(heading)} shows the columns in another order. Put the period or frequency first."
        )
        raise InputError(problem, "spectra", name, "file")
    # The limits of a number in the model hold here too.
    rows = [[value if abs(value) >= 1 / LARGEST else 0.0 for value in row] for row in rows]
    for row, line in zip(rows, lines, strict=True):
        if max(row) > LARGEST:
            raise InputError("a number is beyond 1e30. Mend or remove the row.", file=str(path), line=line)
        if min(row) < 0 or (row[0] == 0 and spectrum.by == "frequency"):
            problem = "no number may be negative, and no frequency zero. Mend or remove the row."
            raise InputError(problem, file=str(path), line=line)
    points, *values = map(list, zip(*rows, strict=True))
    if (index := _out_of_order(points)) is not None:
        raise InputError(_ORDER.format(points[index]), file=str(path), line=lines[index])
    return points, values, heading


_ORDER = "{:g} is repeated or out of order. The points must rise, or fall, all the way."


def _out_of_order(points: list[float]) -> int | None:
    sense = 1 if not points or points[-1] >= points[0] else -1
    return next((i + 1 for i, (a, b) in enumerate(pairwise(points)) if sense * (b - a) <= 0), None)
