"""Records in plain text or CSV: values alone, or beside their times."""

from __future__ import annotations

import re

import numpy as np

from femrs.common.messages import InputError, quoted
from femrs.common.text_columns import column_count, columns_in, titles_of
from femrs.ground_motion.archive_formats import NUMBER, Samples, Source, choices, number, stated_unit, unit_in
from femrs.ground_motion.resampling import MOST_SAMPLES, evenly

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


def read_plain(source: Source, step: float | None) -> Samples:
    if (source.channel or "").lower() == "all":
        return _row_after_row(source, step)
    if len(source.lines) - source.lines.count("") > MOST_SAMPLES + _TITLE_ROWS:
        source.refuse(f"it has over {MOST_SAMPLES:,} rows, the limit. Shorten the record.")
    source.lines = _without_remarks(source.lines)
    count = column_count(source.lines)
    if not count:
        source.refuse(f"no record was found. {_KNOWN}")
    try:
        rows, lines, heading = columns_in(source.lines, source.file, count, "bare numbers, with no units")
    except InputError as error:
        if _OTHER_ARCHIVE.search("\n".join(line[:200] for line in source.lines[:3])):
            source.refuse(f"this archive's format is not read. {_KNOWN}")
        if count > 2:
            error.problem += ' For one record that runs along the rows, choose the channel "all".'
        raise
    _refuse_blank_rows(source, lines, count)
    table, top = np.array(rows), lines[0] - 1
    if count == 1 and len(table) > 10 and table[0, 0] == len(table) - 1 > 2 * np.abs(table[1:]).max():
        source.log.note("Its first number is taken for the count of the others.")
        table = table[1:]
    if len(table) < 2 or np.abs(table).max() > 1e30:
        source.refuse("a record needs at least two rows, and no number beyond 1e30.")
    titles = titles_of(heading, count)
    if re.match(r"\W*(period|freq)", heading, re.IGNORECASE):
        source.refuse(f"the heading {quoted(heading.strip())} is that of a spectrum, not a record. Give a record.")
    clock = _clock(table, titles, step)
    others = [index for index in range(count) if index != clock]
    column = others[_chosen(source, [titles[index] for index in others])]
    # A heading that cannot be parted into titles still speaks of the only column of values.
    label = titles[column] or (heading if len(others) == 1 else "")
    source.refuse_kind(label)
    for index, line in enumerate(source.lines[:top]):
        if len(others) == 1 and re.search(r"(velocity|displacement)\s+(time|hist|record)", line[:400], re.IGNORECASE):
            source.refuse_kind(line[:400], index)
        if (promised := _COUNT.search(line[:400])) and int(promised[1]) != len(table):
            source.refuse(f"the header promises {int(promised[1]):,} values, but there are {len(table):,}.", index)
    unit = _unit(source, label, bool(titles[column]), top)
    values = table[:, column]
    if clock is None:
        step = _step(source, step, top)
        if count == 1 and len(values) > 9 and (np.diff(values) > 0).all():
            source.log.warn("Its values only rise. Are they times, not accelerations?")
    else:
        label = titles[clock] or (heading if len(others) == 1 else "")
        scale = 1e-3 if re.search(r"[(\[_ ](ms|msec|millisec\w*)\b(?![\^-])", label) else 1.0
        values, found = evenly(scale * table[:, clock], values, lines, source.file, source.log)
        if step is not None and abs(step / found - 1) > 1e-3:
            source.refuse(f"its times give a step of {found:g} s, not {step:g} s. Leave the step out.")
        step = found
    return Samples(values, step, unit, titles[column] if len(others) > 1 else "", unit_is_firm=False)


def _without_remarks(lines: list[str]) -> list[str]:
    """A last column of words is left out, with its heading."""
    sample = [line[:2000] for line in lines[:: max(len(lines) // 50, 1)] if re.match(r'[\s"]*[-+.\d]', line)]
    if 2 * sum(bool(_REMARK.search(line)) for line in sample) <= len(sample):
        return lines
    return [_REMARK.sub("", line) if len(line) < 2000 else line for line in lines]


def _clock(table: np.ndarray, titles: list[str], step: float | None) -> int | None:
    """The column of times, if there is one."""
    if table.shape[1] == 1:
        return None
    named = [index for index, title in enumerate(titles) if _TIME.match(title) and not unit_in(title)]
    if named:
        return named[0]
    # Times that stumble are still times, and are refused as such.
    return 0 if step is None or np.mean(np.diff(table[:, 0]) > 0) > 0.9 else None


def _chosen(source: Source, titles: list[str]) -> int:
    if source.channel is not None or len(titles) == 1:
        return source.choose(titles)
    motions = [index for index, title in enumerate(titles) if not re.match(r"\W*(vel|dis)", title, re.IGNORECASE)]
    if len(motions) != 1:
        source.refuse(
            f"it has {len(titles)} columns of values. Choose a channel: {choices(titles)}; "
            'or "all" for one record that runs along the rows.'
        )
    return motions[0]


def _unit(source: Source, label: str, is_title: bool, top: int) -> str | None:
    if re.search(r"[(\[_ ](c?m|mm|in|ft)[/_]s(ec)?\s*([)\]]|$)", label, re.IGNORECASE):
        source.refuse_kind("velocity")
    if re.search(r"[(\[](c?m|mm|in|ft)[)\]]", label, re.IGNORECASE):
        source.refuse_kind("displacement")
    # "PGA 0.32 g" in a title, or "g/10" in a heading, is not the unit of the column.
    if not re.search(r"pga|peak|max|\d\s*\*?\s*g\b|10\^|\de-\d|[x*]\s*10", label, re.IGNORECASE):
        bracketed = " ".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]", label) + re.findall(r"\bin (\S+)", label))
        if unit := unit_in(label if is_title else bracketed):
            return unit
    unit = stated_unit(source, top)
    return unit if unit and unit_in(unit) == unit else None


def _step(source: Source, given: float | None, top: int) -> float:
    found = _STEP.search("\n".join(line[:400] for line in source.lines[:top]))
    stated = number(found[2]) * (1e-3 if "ms" in f"{found[1]}{found[3]}".lower() else 1) if found else None
    if given is not None and stated is not None and abs(stated - given) > 1e-3 * given:
        source.log.warn(f"It is read at a step of {given:g} s, but its header says {stated:g} s. Check the step.")
    step = stated if given is None else given
    if step is None:
        source.refuse("it has no times. Give its step in seconds: step = 0.02 in a model, or --step 0.02.")
    return step


def _refuse_blank_rows(source: Source, lines: list[int], count: int) -> None:
    """In a single column an empty cell is an empty row, and skipping it would move all that follows."""
    jumps = np.diff(lines)
    if count == 1 and len(jumps) and np.median(jumps) == 1:
        for at in np.flatnonzero(jumps > 1):
            if not source.lines[lines[at]].strip(" \t,;\"'"):
                source.refuse("this row is empty, which leaves a gap. Give its value, or remove the row.", lines[at])


def _row_after_row(source: Source, step: float | None) -> Samples:
    row = re.compile(r"(?=.*\d)([-+.,;\deEdD\s]|(?i:nan|inf))+")
    top = next((index for index, line in enumerate(source.lines) if row.fullmatch(line[:400])), len(source.lines))
    unit = _unit(source, source.lines[top - 1][:400] if top else "", False, top)
    for index, line in enumerate(source.lines[:top]):
        source.refuse_kind(line[:400], index)
    return Samples(source.numbers(top), _step(source, step, top), unit, unit_is_firm=False)
