"""Finding a recording's columns of times, and the sampling rate that they give."""

from __future__ import annotations

import re

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError

_TIME_TITLE = re.compile(
    r"\W*(t|time(stamp)?|date(time)?|tiempo|temps|tempo|zeit|sec(ond)?s?)(?![a-z0-9])", re.IGNORECASE
)
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|(?:\d{1,4}[- ][^\W\d]{3,9}\.?[- ]|[^\W\d]{3,9} \d\d?,? )\d{1,4}"
_STAMP = (
    rf'(?:(?:{_DATE})[ T,;\t])?(?:(?P<h>\d\d?):)?(?P<m>\d\d):(?P<s>\d\d(?:\.\d+|,\d+(?=[;\t"]))?)'
    r'(?P<half> ?[AaPp][Mm])?(?:Z|[-+]\d\d:\d\d)?"?'
)
# A time stamp in the first column, or else in a later one.
_STAMP_PATTERNS = [
    re.compile(before + _STAMP, re.MULTILINE)
    for before in (r'^(?P<before>)[ \t"]*', r'^(?=.*:)(?P<before>[^\n:]{0,4000}?[,;\t])[ "]{0,20}')
]
_SECONDS = {  # for each unit that a column title may name
    r"ms|msecs?|milli\w*": 1e-3,
    r"[uµμ]s|micros\w*": 1e-6,
    r"ns|nanos\w*": 1e-9,
    r"min(ute)?s?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"days?": 86400.0,
    r"s|sec(ond)?s?": 1.0,
}
# The range of sampling rates, per second, within which times with no unit are assumed to be in seconds.
_MIN_LIKELY_RATE = 2.5
_MAX_LIKELY_RATE = 2500
RATE_TOLERANCE = 2e-3  # the relative difference within which two sampling rates agree


def find_sampling_rate(
    table: Array, titles: list[str] | None, stated_rate: float | None, file: str, lines: list[int] | range | None
) -> tuple[float, list[int]]:
    """Return the samples per second, and the columns of times or sample numbers, which are not channels.

    `stated_rate` is the value of `--rate`. `lines` holds the line number of each row, for errors.
    """
    index_columns = _find_index_columns(table, titles)
    titles = titles or [""] * table.shape[1]
    time_columns = [column for column in index_columns if _holds_times(table[:, column], titles[column])]
    if not time_columns:
        if stated_rate is None:
            problem = "the file has no column of times. Give its samples per second, as in --rate 40."
            raise InputError(problem, file=file)
        return stated_rate, index_columns

    column = next((column for column in time_columns if _find_time_unit(titles[column])), time_columns[0])
    unit = _find_time_unit(titles[column])
    rate = _compute_rate(table[:, column] * (unit or 1), file, lines)
    finding = f"the times in column {column + 1} give {rate:.6g} samples a second"
    unit_hint = "" if unit else ' If they are not seconds, give their unit in the title, as in "time (ms)".'
    if stated_rate is None and not unit and not _MIN_LIKELY_RATE <= rate <= _MAX_LIKELY_RATE:
        raise InputError(f"{finding}, which is unlikely.{unit_hint} Or give --rate.", file=file)
    # Times with no unit agree with the stated rate if they do so in any unit.
    factors = [1] if unit else _SECONDS.values()
    if stated_rate and all(abs(stated_rate * factor / rate - 1) > RATE_TOLERANCE for factor in factors):
        raise InputError(f"{finding}, not {stated_rate:g}. Leave --rate out.{unit_hint}", file=file)
    return stated_rate or rate, index_columns


def convert_time_stamps(text: str) -> str:
    """Return the text with each time of day replaced by seconds, which continue past midnight or a full hour."""
    head = text[:100_000]
    pattern = next((pattern for pattern in _STAMP_PATTERNS if len(pattern.findall(head)) > 20), None)
    if pattern is None:
        return text
    # The seconds are written with the decimal separator of the channels, which may differ from that of the clock.
    data = "\n".join([pattern.sub(r"\g<before>", line) for line in head.split("\n") if pattern.match(line)][-20:])
    has_decimal_commas = "." not in data and re.search(r"[;\t]", data) and re.search(r"\d,\d", data)
    separator = "," if has_decimal_commas else "."
    elapsed = 0.0

    def convert(stamp: re.Match[str]) -> str:
        nonlocal elapsed
        seconds = 3600 * int(stamp["h"] or 0) + 60 * int(stamp["m"]) + float(stamp["s"].replace(",", "."))
        if not stamp["h"]:
            cycle = 3600
        elif stamp["half"]:
            cycle = 12 * 3600
        else:
            cycle = 24 * 3600
        completed_cycles = max(round((elapsed - seconds % cycle) / cycle), 0)
        elapsed = seconds % cycle + cycle * completed_cycles
        return stamp["before"] + f"{elapsed:.6f}".replace(".", separator)

    return pattern.sub(convert, text)


def _find_time_unit(title: str) -> float | None:
    """Return the seconds in the unit that a column title names, or None."""
    # A title such as "h:mm:ss.ms" describes time stamps, which have already been converted to seconds.
    if re.search("m:s", title, re.IGNORECASE):
        return 1.0
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])", " ", title))  # also splits "timeMs"
    for unit, seconds in _SECONDS.items():
        if any(re.fullmatch(unit, word, re.IGNORECASE) for word in words):
            return seconds
    return None


def _find_index_columns(table: Array, titles: list[str] | None) -> list[int]:
    """Return the columns of times or of sample numbers. They increase throughout, which no vibration does."""
    steps = np.diff(table[:: max(len(table) // 200, 1)], axis=0)
    is_increasing = ((steps >= 0).mean(axis=0) > 0.98) & ((steps > 0).mean(axis=0) > 0.5)
    is_smooth = (np.diff(table[:5000], axis=0) >= 0).mean(axis=0) > 0.95
    is_named_time = [bool(titles and _TIME_TITLE.match(titles[column])) for column in range(table.shape[1])]
    return np.flatnonzero(is_increasing & (is_smooth | is_named_time)).tolist()


def _holds_times(values: Array, title: str) -> bool:
    """Return whether an increasing column holds times. Steps of 1 are sample numbers, unless titled as times."""
    is_counter = (np.diff(values) == 1).all()
    return bool(not is_counter or _TIME_TITLE.match(title) or _find_time_unit(title))


def _compute_rate(times: Array, file: str, lines: list[int] | range | None) -> float:
    """Return the samples per second, or raise an InputError if the times are not evenly spaced."""
    mean_step = (times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    # Times that are written with too few digits repeat and then jump, but are never off by more than that jump.
    resolution = max(mean_step, float(np.median(steps[steps > 0])))
    max_deviation = abs(times - times[0] - mean_step * np.arange(len(times))).max()
    if mean_step <= 0 or steps.min() < 0 or steps.max() > 2.5 * resolution or max_deviation > 2 * resolution:
        row = int(abs(steps - mean_step).argmax())
        problem = (
            f"the times are uneven: they go from {times[row]:.12g} to {times[row + 1]:.12g} s, where the usual step "
            f"is {np.median(steps):.4g} s. Use a part of the record with no gaps, or resample it at even steps."
        )
        raise InputError(problem, file=file, line=lines[row + 1] if lines else 0)
    return float(f"{1 / mean_step:.6g}")
