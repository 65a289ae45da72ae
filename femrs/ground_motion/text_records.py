"""Records in plain text or CSV: values alone, or beside their times."""

from __future__ import annotations

import re

import numpy as np

from femrs.common.messages import InputError, quote
from femrs.common.text_columns import count_columns, parse_columns, split_titles
from femrs.ground_motion.archive_formats import (
    NUMBER,
    RecordFile,
    Samples,
    find_stated_unit,
    find_unit,
    format_channels,
    parse_number,
)
from femrs.ground_motion.resampling import MAX_SAMPLES, resample_evenly

_TITLE_ROWS = 1000  # allowed for when rows are counted before they are read
_TIME = re.compile(r"\W*(t|time|tiempo|temps|tempo|zeit|sec(ond)?s?)(?![a-z])", re.IGNORECASE)
_STEP = re.compile(
    rf"(?<![a-z])(?:dt|delta[ _]?t|(?:time[ _]?)?step|(?:sampling[ _])?interval)\s*(?:\((m?s)(?:ec)?\))?[\s=:;]*"
    rf"({NUMBER})\s*(ms)?",
    re.IGNORECASE,
)
_REMARK = re.compile(r'[,;\t] ?"?(?!nan\b|inf\b|n/?a\b)[a-z]{2}[^,;\t]*$', re.IGNORECASE)
_OTHER_ARCHIVE = re.compile(r"accelerogram|corrected acc|format v0|VOL\dDS", re.IGNORECASE)
_KNOWN = "Give a PEER AT2, CSMIP V2, ESM or K-NET file, or columns of numbers."
_COUNT = re.compile(r"(?<![a-z])(?:npts|ndata|number of (?:points|samples))[\s=:,;]*(\d{1,12})\b", re.IGNORECASE)


def read_text_record(source: RecordFile, step: float | None) -> Samples:
    """Return the chosen column of a text file. `step` is needed if the file has no times and does not state it."""
    if (source.channel or "").lower() == "all":
        return _read_row_after_row(source, step)
    if len(source.lines) - source.lines.count("") > MAX_SAMPLES + _TITLE_ROWS:
        source.reject(f"it has over {MAX_SAMPLES:,} rows, the limit. Shorten the record.")
    source.lines = _strip_remarks(source.lines)
    count = count_columns(source.lines)
    if not count:
        source.reject(f"no record was found. {_KNOWN}")
    try:
        rows, lines, heading = parse_columns(source.lines, source.file, count, "bare numbers, with no units")
    except InputError as error:
        if _OTHER_ARCHIVE.search("\n".join(line[:200] for line in source.lines[:3])):
            source.reject(f"this archive's format is not read. {_KNOWN}")
        if count > 2:
            error.problem += ' For one record that runs along the rows, choose the channel "all".'
        raise
    _check_no_blank_rows(source, lines, count)
    table, top = np.array(rows), lines[0] - 1
    if count == 1 and len(table) > 10 and table[0, 0] == len(table) - 1 > 2 * np.abs(table[1:]).max():
        source.log.note("The first number is read as the count of the values that follow.")
        table = table[1:]
    if len(table) < 2 or np.abs(table).max() > 1e30:
        source.reject("a record needs at least two rows, and no number beyond 1e30.")
    titles = split_titles(heading, count)
    if re.match(r"\W*(period|freq)", heading, re.IGNORECASE):
        source.reject(f"the heading {quote(heading.strip())} is that of a spectrum, not a record. Give a record.")
    time_column = _find_time_column(table, titles, step)
    value_columns = [index for index in range(count) if index != time_column]
    column = value_columns[_choose_column(source, [titles[index] for index in value_columns])]
    # A heading that cannot be split into titles still describes the only column of values.
    label = titles[column] or (heading if len(value_columns) == 1 else "")
    source.check_is_acceleration(label)
    for index, line in enumerate(source.lines[:top]):
        if len(value_columns) == 1 and re.search(
            r"(velocity|displacement)\s+(time|hist|record)", line[:400], re.IGNORECASE
        ):
            source.check_is_acceleration(line[:400], index)
        stated_count = _COUNT.search(line[:400])
        if stated_count and int(stated_count[1]) != len(table):
            source.reject(f"the header states {int(stated_count[1]):,} values, but there are {len(table):,}.", index)
    unit = _find_column_unit(source, label, bool(titles[column]), top)
    values = table[:, column]
    if time_column is None:
        step = _find_step(source, step, top)
        if count == 1 and len(values) > 9 and (np.diff(values) > 0).all():
            source.log.warn("The values only increase. Check that they are accelerations and not times.")
    else:
        label = titles[time_column] or (heading if len(value_columns) == 1 else "")
        scale = 1e-3 if re.search(r"[(\[_ ](ms|msec|millisec\w*)\b(?![\^-])", label) else 1.0
        values, actual_step = resample_evenly(scale * table[:, time_column], values, lines, source.file, source.log)
        if step is not None and abs(step / actual_step - 1) > 1e-3:
            source.reject(f"its times give a step of {actual_step:g} s, not {step:g} s. Leave the step out.")
        step = actual_step
    return Samples(values, step, unit, titles[column] if len(value_columns) > 1 else "", unit_is_declared=False)


def _strip_remarks(lines: list[str]) -> list[str]:
    """Return the lines without any last column of words."""
    sample = [line[:2000] for line in lines[:: max(len(lines) // 50, 1)] if re.match(r'[\s"]*[-+.\d]', line)]
    if 2 * sum(bool(_REMARK.search(line)) for line in sample) <= len(sample):
        return lines
    return [_REMARK.sub("", line) if len(line) < 2000 else line for line in lines]


def _find_time_column(table: np.ndarray, titles: list[str], step: float | None) -> int | None:
    """Return the index of the time column, or None."""
    if table.shape[1] == 1:
        return None
    named = [index for index, title in enumerate(titles) if _TIME.match(title) and not find_unit(title)]
    if named:
        return named[0]
    # A column that nearly always increases is time, and its faults are reported as such.
    return 0 if step is None or np.mean(np.diff(table[:, 0]) > 0) > 0.9 else None


def _choose_column(source: RecordFile, titles: list[str]) -> int:
    """Return the index of the chosen column, or else of the only one that is not velocity or displacement."""
    if source.channel is not None or len(titles) == 1:
        return source.choose_channel(titles)
    motions = [index for index, title in enumerate(titles) if not re.match(r"\W*(vel|dis)", title, re.IGNORECASE)]
    if len(motions) != 1:
        source.reject(
            f"it has {len(titles)} columns of values. Choose a channel: {format_channels(titles)}; "
            'or "all" for one record that runs along the rows.'
        )
    return motions[0]


def _find_column_unit(source: RecordFile, label: str, is_title: bool, top: int) -> str | None:
    """Return the unit that the column's label or the lines above it state, or None."""
    if re.search(r"[(\[_ ](c?m|mm|in|ft)[/_]s(ec)?\s*([)\]]|$)", label, re.IGNORECASE):
        source.check_is_acceleration("velocity")
    if re.search(r"[(\[](c?m|mm|in|ft)[)\]]", label, re.IGNORECASE):
        source.check_is_acceleration("displacement")
    # "PGA 0.32 g" in a title, or "g/10" in a heading, is not the unit of the column.
    if not re.search(r"pga|peak|max|\d\s*\*?\s*g\b|10\^|\de-\d|[x*]\s*10", label, re.IGNORECASE):
        bracketed = " ".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]", label) + re.findall(r"\bin (\S+)", label))
        if unit := find_unit(label if is_title else bracketed):
            return unit
    unit = find_stated_unit(source, top)
    return unit if unit and find_unit(unit) == unit else None


def _find_step(source: RecordFile, user_step: float | None, top: int) -> float:
    """Return the time step that the user gave, or else the one in the header."""
    match = _STEP.search("\n".join(line[:400] for line in source.lines[:top]))
    stated = None
    if match:
        in_milliseconds = "ms" in f"{match[1]}{match[3]}".lower()
        stated = parse_number(match[2]) * (1e-3 if in_milliseconds else 1)
    if user_step is not None and stated is not None and abs(stated - user_step) > 1e-3 * user_step:
        source.log.warn(f"A time step of {user_step:g} s is used, but the header states {stated:g} s. Check the step.")
    step = stated if user_step is None else user_step
    if step is None:
        source.reject("the file has no times. Give the step in seconds: step = 0.02 in a model, or --step 0.02.")
    return step


def _check_no_blank_rows(source: RecordFile, lines: list[int], count: int) -> None:
    """Reject an empty row in a single column, since skipping it would shift every later value in time."""
    jumps = np.diff(lines)
    if count == 1 and len(jumps) and np.median(jumps) == 1:
        for at in np.flatnonzero(jumps > 1):
            if not source.lines[lines[at]].strip(" \t,;\"'"):
                source.reject("this row is empty, which leaves a gap. Give its value, or remove the row.", lines[at])


def _read_row_after_row(source: RecordFile, step: float | None) -> Samples:
    """Return one record whose values run along the rows."""
    row = re.compile(r"(?=.*\d)([-+.,;\deEdD\s]|(?i:nan|inf))+")
    top = next((index for index, line in enumerate(source.lines) if row.fullmatch(line[:400])), len(source.lines))
    unit = _find_column_unit(source, source.lines[top - 1][:400] if top else "", False, top)
    for index, line in enumerate(source.lines[:top]):
        source.check_is_acceleration(line[:400], index)
    return Samples(source.read_numbers(top), _find_step(source, step, top), unit, unit_is_declared=False)
