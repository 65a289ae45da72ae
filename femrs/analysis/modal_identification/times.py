"""A recording's columns of times, and the rate that they give."""

from __future__ import annotations

import re

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import InputError

_TIME = re.compile(r"\W*(t|time(stamp)?|date(time)?|tiempo|temps|tempo|zeit|sec(ond)?s?)(?![a-z0-9])", re.IGNORECASE)
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|(?:\d{1,4}[- ][^\W\d]{3,9}\.?[- ]|[^\W\d]{3,9} \d\d?,? )\d{1,4}"
_STAMP = (
    rf'(?:(?:{_DATE})[ T,;\t])?(?:(?P<h>\d\d?):)?(?P<m>\d\d):(?P<s>\d\d(?:\.\d+|,\d+(?=[;\t"]))?)'
    r'(?P<half> ?[AaPp][Mm])?(?:Z|[-+]\d\d:\d\d)?"?'
)
# In the first column, or else in a later one.
_CLOCKS = [
    re.compile(before + _STAMP, re.MULTILINE)
    for before in (r'^(?P<before>)[ \t"]*', r'^(?=.*:)(?P<before>[^\n:]{0,4000}?[,;\t])[ "]{0,20}')
]
_SECONDS = {  # in each unit that a title may name
    r"ms|msecs?|milli\w*": 1e-3,
    r"[uµμ]s|micros\w*": 1e-6,
    r"ns|nanos\w*": 1e-9,
    r"min(ute)?s?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"days?": 86400.0,
    r"s|sec(ond)?s?": 1.0,
}
_LIKELY = 2.5, 2500  # samples a second


def rate_in(
    table: Array, titles: list[str] | None, given: float | None, file: str, lines: list[int] | range | None
) -> tuple[float, list[int]]:
    """The samples a second, and the columns that are no channels."""
    clocks, names = _clocks(table, titles), titles or [""] * table.shape[1]
    timed = [k for k in clocks if not _is_counter(table[:, k]) or _TIME.match(names[k]) or _unit_in(names[k])]
    if not timed:
        if given is None:
            raise InputError("it has no column of times. Give its samples per second, as in --rate 40.", file=file)
        return given, clocks
    column = next((k for k in timed if _unit_in(names[k])), timed[0])
    unit = _unit_in(names[column])
    found = _rate_of(table[:, column] * (unit or 1), file, lines)
    said = f"the times in column {column + 1} give {found:.6g} samples a second"
    mend = 'If they are not seconds, give their unit in the title, as in "time (ms)".'
    if given is None and not unit and not _LIKELY[0] <= found <= _LIKELY[1]:
        raise InputError(f"{said}, which is unlikely. {mend} Or give --rate.", file=file)
    if given and all(abs(given * size / found - 1) > 2e-3 for size in ([1] if unit else _SECONDS.values())):
        raise InputError(f"{said}, not {given:g}. Leave --rate out.{f' {mend}' * (not unit)}", file=file)
    return given or found, clocks


def _unit_in(title: str) -> float | None:
    # "h:mm:ss.ms" is a layout, whose times are seconds by now.
    if re.search("m:s", title, re.IGNORECASE):
        return 1.0
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])", " ", title))
    return next((size for unit, size in _SECONDS.items() for word in words if re.fullmatch(unit, word, re.I)), None)


def in_seconds(text: str) -> str:
    """With each time of day as seconds, which run on past midnight, or past the hour where it has none."""
    head = text[:100_000]
    clock = next((one for one in _CLOCKS if len(one.findall(head)) > 20), None)
    if clock is None:
        return text
    # The seconds take the decimal mark of the channels, which a logger's clock need not share.
    rest = "\n".join([clock.sub(r"\g<before>", line) for line in head.split("\n") if clock.match(line)][-20:])
    mark = "," if "." not in rest and re.search(r"[;\t]", rest) and re.search(r"\d,\d", rest) else "."
    last = 0.0

    def seconds(found: re.Match[str]) -> str:
        nonlocal last
        now = 3600 * int(found["h"] or 0) + 60 * int(found["m"]) + float(found["s"].replace(",", "."))
        turn = 3600 if not found["h"] else 43200 if found["half"] else 86400
        last = now % turn + turn * max(round((last - now % turn) / turn), 0)
        return found["before"] + f"{last:.6f}".replace(".", mark)

    return clock.sub(seconds, text)


def _clocks(table: Array, titles: list[str] | None) -> list[int]:
    """The columns of times or of sample numbers. No vibration rises all the way."""
    steps = np.diff(table[:: max(len(table) // 200, 1)], axis=0)
    rising = ((steps >= 0).mean(axis=0) > 0.98) & ((steps > 0).mean(axis=0) > 0.5)
    is_smooth = (np.diff(table[:5000], axis=0) >= 0).mean(axis=0) > 0.95
    named = [bool(titles and _TIME.match(titles[column])) for column in range(table.shape[1])]
    return [column for column in range(table.shape[1]) if rising[column] and (is_smooth[column] or named[column])]


def _is_counter(column: Array) -> bool:
    return bool((np.diff(column) == 1).all())


def _rate_of(times: Array, file: str, lines: list[int] | range | None) -> float:
    step = (times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    # Times that are written with too few digits stand still and then jump, but never stray by more than that jump.
    grain = max(step, float(np.median(steps[steps > 0])))
    stray = abs(times - times[0] - step * np.arange(len(times))).max()
    if step <= 0 or steps.min() < 0 or steps.max() > 2.5 * grain or stray > 2 * grain:
        row = int(abs(steps - step).argmax())
        problem = (
            f"its times are uneven: they go from {times[row]:.12g} to {times[row + 1]:.12g} s, where the usual step "
            f"is {np.median(steps):.4g} s. Use a stretch with no gaps, or resample it at even steps."
        )
        raise InputError(problem, file=file, line=lines[row + 1] if lines else 0)
    return float(f"{1 / step:.6g}")
