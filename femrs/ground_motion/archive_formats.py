"""Readers for the formats of the strong-motion archives: PEER AT2, CSMIP V2, ESM and K-NET."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from femrs.common.messages import InputError, Log, format_list, quote
from femrs.ground_motion.resampling import MAX_SAMPLES

if TYPE_CHECKING:
    from femrs.common.arrays import Array

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?"
_FLAGS = re.IGNORECASE | re.ASCII
_ONE_NUMBER = re.compile(NUMBER, _FLAGS)
_PEER_LINES = (
    re.compile(rf"NPTS\s*[=:]?\s*(\d{{1,12}})[\s,;]*DT\s*[=:]?\s*({NUMBER})", _FLAGS),
    re.compile(rf"^\s*(\d{{1,12}})[\s,;]+({NUMBER})[\s,;]+NPTS[\s,;]*DT", _FLAGS),
)
_CSMIP_BLOCK = re.compile(
    rf"\s*(\d{{1,12}})\s+points\s+of\s+(accel|veloc|displ)\w*\s+data\D*?({NUMBER})\s*sec(.*)", _FLAGS
)
_HEAD = 200  # lines


@dataclass
class Samples:
    """One channel, as its file gives it."""

    values: Array
    step: float
    unit: str | None
    title: str = ""
    peak: float | None = None  # as the header states it
    unit_is_declared: bool = True  # a format's own field, not a heading that someone typed


@dataclass
class RecordFile:
    """The lines of a record's file, the channel that the user chose, and the log of reading it."""

    lines: list[str]
    file: str
    channel: str | None
    log: Log

    def reject(self, problem: str, index: int = -1) -> NoReturn:
        """Raise InputError for this file, at the line with this index from 0."""
        raise InputError(problem, file=self.file, line=index + 1)

    def check_is_acceleration(self, text: str, index: int = -1) -> None:
        """Reject the file if `text` describes it as velocity or displacement."""
        match = re.search(r"(?<![a-z])(vel(?:oc|\b)|dis(?:pl|p?\b))", text, _FLAGS)
        if match and not re.search(r"acc", text, _FLAGS):
            kind = "velocity" if match[1].lower().startswith("v") else "displacement"
            self.reject(f"this is a record of {kind}, not acceleration. Give the acceleration's file or column.", index)

    def choose_channel(self, labels: Sequence[str]) -> int:
        """Return the index of the chosen channel, named by its number from 1, its label or a word of its label."""
        wanted = " ".join((self.channel or "1").casefold().split())
        if re.fullmatch("[1-9][0-9]{0,5}", wanted) and int(wanted) <= len(labels):
            return int(wanted) - 1
        plain = [" ".join(label.casefold().split()) for label in labels]
        matches = [i for i, label in enumerate(plain) if label == wanted]
        matches = matches or [i for i, label in enumerate(plain) if wanted in re.split(r"[\s_()\[\]]+", label)]
        if len(matches) != 1:
            self.reject(f"no single channel is named {quote(self.channel)}. Choose from: {format_channels(labels)}.")
        return matches[0]

    def read_numbers(self, first: int, last: int | None = None, count: int | None = None, width: int = 0) -> Array:
        """Return the values of these lines, row after row, and check their `count`.

        Fortran fields may touch: at a minus sign, or anywhere if they have a fixed `width`.
        """
        lines = self.lines[first:last]
        text = "\n".join(lines)
        # Commas are decimal only where there are no points, and something else parts the numbers.
        text = text.replace(",", " ") if "." in text or re.search(r",\d*,", text) else text.replace(",", ".")
        text = text.replace(";", " ")
        if len(text) > 2 * MAX_SAMPLES and len(text.split(maxsplit=MAX_SAMPLES)) > MAX_SAMPLES:
            self.reject(f"it has over {MAX_SAMPLES:,} values, the limit. Shorten the record.")
        text = re.sub(r"(?<=[\d.])-", " -", text).lower().replace("d", "e")
        cells = text.split()
        values = None if re.search(r"[^-+.e0-9\s]", text) else _parse_floats(cells)
        if values is None:
            cells = [
                cell
                for index, line in enumerate(text.split("\n"), first)
                for cell in self._split_line(line, index, width)
            ]
            values = np.array(cells, dtype=float)
        if count is not None and len(values) != count:
            self.reject(
                f"the header states {count:,} values, but there are {len(values):,}. "
                "Get the whole file again, or correct its header."
            )
        has_full_exponent = [bool(re.search(r"e[-+]\d\d$", cell)) for cell in cells[-9:]]
        if has_full_exponent == [*[True] * 8, False] and values[-1]:
            self.reject(f"the last value, {quote(cells[-1])}, is truncated. Get the whole file again.")
        return values

    def _split_line(self, line: str, index: int, width: int) -> list[str]:
        cells, written = line.split(), self.lines[index].rstrip()
        if width and not all(map(_ONE_NUMBER.fullmatch, cells)):
            cells = [written[at : at + width].strip() for at in range(0, len(written), width)]
        if not all(map(_ONE_NUMBER.fullmatch, cells)) or _parse_floats(cells) is None:
            bad = next((cell for cell in written.split() if not _ONE_NUMBER.fullmatch(cell)), written.strip())
            self.reject(f"{quote(bad)} is not a number. A record may have no gap or NaN; correct the value.", index)
        return cells


def _parse_floats(cells: list[str]) -> Array | None:
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None


def format_channels(labels: Sequence[str]) -> str:
    """Return the numbers and labels of the channels, for a message."""
    return format_list((f"{number} ({label})" if label else number for number, label in enumerate(labels, 1)), 12)


def parse_number(text: str) -> float:
    """Return the value of a number that may have a decimal comma or a Fortran exponent."""
    return float(text.replace(",", ".").lower().replace("d", "e"))


def find_unit(text: str) -> str | None:
    """Return the first unit of acceleration that appears as a word in the text, or None."""
    length = r"(?<![a-z/])(mm|cm|m|in|inch|ft)"
    seconds = (
        r"(?:\s*[/_]\s*s(?:ec)?\s*(?:/\s*s(?:ec)?|(?:\^|\*\*)?\s*[2²]|s)|[ .*·]?s(?:ec)?\^?(?:-2|⁻²)|ps2)(?![a-z\d])"
    )
    match = re.search(
        rf"{length}{seconds}|(?<![a-z\d/.*-])(%\s?g|mg|gal|g)(?:'?s)?(?![a-z\d/*-]|\.\w)", text, re.IGNORECASE
    )
    if not match:
        return None
    return f"{match[1].lower()}/s2" if match[1] else match[2].lower().replace(" ", "")


def find_stated_unit(source: RecordFile, last: int) -> str | None:
    """Return the unit that a phrase such as "units of g" states above the numbers, or None."""
    for index, line in enumerate(source.lines[:last]):
        match = re.search(r"\bunits?\s*(?:of\b|[:=]|are\b|is\b|in\b)\s*(?:in\s+)?(.{1,40})", line[:400], _FLAGS)
        if not match:
            continue
        unit = find_unit(match[1])
        has_multiplier = re.match(r"[\s(\[]*([-+]?[\d.]|milli|micro|percent)", match[1], _FLAGS)
        if unit and not has_multiplier:
            return unit
        if re.match(r"(c?m|in)/s(ec)?\b", match[1], _FLAGS):
            source.check_is_acceleration("velocity", index)
        return match[1].strip()  # as it was written, for the caller to reject
    return None


def read_archive(source: RecordFile) -> Samples | None:
    """Return the chosen channel, or None if the file is in none of these formats."""
    head = [line[:400] for line in source.lines[:_HEAD]]
    text = "\n".join(head)
    if re.search(r"^\s*Scale Factor", text, _FLAGS | re.MULTILINE) and re.search("Sampling Freq", text, _FLAGS):
        return _read_knet(source, head)
    if re.search(r"^\s*(SAMPLING_INTERVAL_S|NDATA)\s*:", text, _FLAGS | re.MULTILINE):
        return _read_esm(source, head)
    if any(map(_CSMIP_BLOCK.match, head)):
        return _read_csmip(source)
    if re.match(r"\s*uncorrected accelerogram", text, _FLAGS):
        source.reject("this is an uncorrected record (Volume 1). Give the corrected one, whose name ends in V2.")
    for index, line in enumerate(head):
        for pattern in _PEER_LINES:
            if match := pattern.search(line):
                return _read_peer(source, index, int(match[1]), parse_number(match[2]))
    if source.file.lower().endswith(".at2") and re.search("NPTS|PEER", text, _FLAGS):
        source.reject('the line that gives the count and the step is damaged. Write it as "NPTS= 4000, DT= .01 SEC".')
    return None


def _read_peer(source: RecordFile, at: int, count: int, step: float) -> Samples | None:
    first = next((i for i in range(at + 1, len(source.lines)) if re.match(r"\s*[-+.,\d]", source.lines[i])), at + 1)
    if first > at + 5 or any(re.match(r"\s*(nan|inf)", line, _FLAGS) for line in source.lines[at + 1 : first]):
        first = at + 1
    rows = [line for line in source.lines[first:] if line.strip()]
    if len(rows) == count and all(len(re.findall(NUMBER, row[:200], _FLAGS)) == 2 for row in rows[:9]):
        return None  # times beside the values, under a header that was kept
    unit = find_stated_unit(source, first)
    for index, line in enumerate(source.lines[:first]):
        if re.search(r"time\s+(hist|series)|\bunits?\b|^\W*(velocity|displacement)\b", line[:400], _FLAGS):
            source.check_is_acceleration(line[:400], index)
        # Not the unit of a peak that a title quotes, nor a station called GAL.
        words = re.split("peak|pga|max", line[:400], flags=_FLAGS)[0]
        if unit is None and re.search(r"^\W*acc|\bunits?\b|/\s*s|\bin\s+\S+\s*$|[(\[](gal|mg)[)\]]", words, _FLAGS):
            unit = find_unit(words)
    source.choose_channel([""])
    title = source.lines[1].strip() if at >= 2 else ""
    return Samples(source.read_numbers(first, count=count), step, unit or "g", title, unit_is_declared=unit is not None)


def _match_lines(pattern: re.Pattern[str], lines: Iterable[str]) -> list[tuple[int, re.Match[str]]]:
    """Return the index and the match of each line that starts with the pattern."""
    return [(index, match) for index, match in enumerate(map(pattern.match, lines)) if match]


def _read_csmip(source: RecordFile) -> Samples:
    lines = source.lines
    blocks = _match_lines(_CSMIP_BLOCK, (line[:400] for line in lines))
    starts = [(index, match) for index, match in blocks if match[2].lower() == "accel"]
    if not starts:
        source.check_is_acceleration(blocks[0][1][2], blocks[0][0])
    heads = ["\n".join(line[:400] for line in lines[max(index - 60, 0) : index]) for index, _ in starts]
    labels = [
        " ".join("".join(re.findall(r"chan\s*\d+:\s*(\S+(?: +deg)?)", head, _FLAGS)[-1:]).split()) for head in heads
    ]
    chosen = source.choose_channel(labels)
    if source.channel is None and len(starts) > 1:
        source.log.warn(
            f"The file has {len(starts)} channels, and the first is read. Name one: {format_channels(labels)}."
        )
    at, match = starts[chosen]
    end = next(
        (i for i in range(at + 1, len(lines)) if re.search(r"points\s+of|end\s+of\s+data|^/&", lines[i], _FLAGS)), None
    )
    width = re.search(r"\(\d+[fe]([1-9]\d?)\.", match[4], _FLAGS)
    values = source.read_numbers(at + 1, end, int(match[1]), int(width[1]) if width else 10)
    peak = re.search(rf"peak\s+acceleration\s*=\s*({NUMBER})", heads[chosen], _FLAGS)
    station = re.search(r"^station no.*\n(.{1,40})", heads[chosen], _FLAGS | re.MULTILINE)
    title = ", ".join(filter(None, [station[1].strip() if station else "", labels[chosen]]))
    return Samples(values, parse_number(match[3]), find_unit(match[4]), title, parse_number(peak[1]) if peak else None)


def _read_field(source: RecordFile, fields: dict[str, str], key: str) -> float:
    match = re.fullmatch(rf"({NUMBER})\s*(hz)?", fields.get(key.lower(), ""), _FLAGS)
    if not match or not 0 < parse_number(match[1]) < 1e12:
        source.reject(f'the header gives no usable "{key}". Get the whole file again, or correct its header.')
    return parse_number(match[1])


def _parse_peak(text: str) -> float | None:
    return parse_number(text) if _ONE_NUMBER.fullmatch(text) else None


def _read_esm(source: RecordFile, head: list[str]) -> Samples:
    keyed = _match_lines(re.compile(r"\s*([A-Za-z][^:]*):(.*)"), head)
    fields = {match[1].strip().lower(): match[2].strip() for _, match in keyed}
    kind = fields.get("data_type", "")
    if re.search("spectr", kind, _FLAGS):
        source.reject("this is a spectrum, not a record. Give the file whose name ends in ACC.")
    source.check_is_acceleration(kind)
    source.choose_channel([fields.get("stream", "")])
    values = source.read_numbers(keyed[-1][0] + 1, count=round(_read_field(source, fields, "NDATA")))
    title = ", ".join(filter(None, (fields.get(key) for key in ("event_name", "station_code", "stream"))))
    unit = find_unit(fields.get("units", "")) or fields.get("units") or None
    peak = _parse_peak(fields.get("pga_cm/s^2", "")) if unit == "cm/s2" else None
    return Samples(values, _read_field(source, fields, "SAMPLING_INTERVAL_S"), unit, title, peak)


def _read_knet(source: RecordFile, head: list[str]) -> Samples:
    keys = r"Station Code|Sampling Freq\(Hz\)|Duration Time\(s\)|Dir\.|Scale Factor|Max\. Acc\. \(gal\)|Last Corr|Memo"
    keyed = _match_lines(re.compile(rf"\s*({keys})(.*)", _FLAGS), head)
    fields = {match[1].lower(): match[2].strip() for _, match in keyed}
    scale = re.fullmatch(rf"({NUMBER})\s*\((.+)\)\s*/\s*({NUMBER})", fields.get("scale factor", ""), _FLAGS)
    if not scale or not 0 < parse_number(scale[3]) < 1e30 or not 0 < parse_number(scale[1]) < 1e30:
        source.reject('the header gives no usable "Scale Factor", such as 7845(gal)/8223790. Correct it.')
    source.choose_channel([fields.get("dir.", "")])
    rate = _read_field(source, fields, "Sampling Freq(Hz)")
    counts = source.read_numbers(keyed[-1][0] + 1, count=round(rate * _read_field(source, fields, "Duration Time(s)")))
    if len(counts) and np.abs(counts).max() < 1e30:
        source.log.note("The mean is removed, since K-NET's counts include the instrument's offset.")
        counts = (counts - counts.mean()) * (parse_number(scale[1]) / parse_number(scale[3]))
    title = ", ".join(filter(None, (fields.get(key) for key in ("station code", "dir."))))
    return Samples(counts, 1 / rate, scale[2], title, _parse_peak(fields.get("max. acc. (gal)", "")))
