"""A file of ambient vibration, with a column for each channel: text, CSV or NumPy."""

from __future__ import annotations

import re
import warnings
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError

import numpy as np

from femrs.analysis.modal_identification.times import in_seconds, rate_in
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, counted, listed, quoted
from femrs.common.text_columns import column_count, columns_in, plain_text, titles_of

MOST_MEGABYTES = 500
MOST_COLUMNS = 256
_HEAD = 400  # lines, within which the numbers of a plain file start
_HOLDS = "one number for each channel"

_RATE = re.compile(
    r"(?:sampl\w*[ _](?:rate|freq\w*)|\bfs\b|\brate\b)[^\d\n]{0,12}(\d{1,6}(?:[.,]\d+)?)(?![\d.]* ?k)", re.I
)
_WORDS = re.compile(r"(?!nan\b|inf\b)[^\W\d]{2}", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
_OF_MOTION = re.compile(r"[muµμ]?g|m?gal|[mcuµμn]?m/s2?|(in|ft)/s2?|m?v|counts?")


@dataclass(frozen=True)
class Recording:
    file: str
    values: Array  # (samples, channels)
    rate: float
    titles: list[str] | None  # of the channels, without their units
    units: list[str]  # that the titles give, where they are those of a motion


def read_recording(path: Path, rate: float | None, log: Log) -> Recording:
    file = str(path)
    if _head(path).startswith((b"\x93NUMPY", b"PK")):
        table, titles, lines, above = _from_numpy(path, log), None, None, ""
    else:
        table, titles, lines, above = _from_text(path, log)
    if len(table) < 2:
        raise InputError("it has under two rows of numbers. Give a record of some minutes.", file=file)
    # A column with no number at all is a dead channel, and is named as one later.
    table[:, np.isnan(table).all(axis=0)] = 0
    if (faults := np.argwhere(~(abs(table) < 1e30))).size:
        row, column = faults[0]
        problem = f"column {column + 1} has no finite number at sample {row + 1}. Use a stretch with no gaps."
        raise InputError(problem, file=file, line=lines[row] if lines else 0)

    rate, clocks = rate_in(table, titles, rate, file, lines)
    if (stated := _RATE.search(above)) and abs(float(stated[1].replace(",", ".")) / rate - 1) > 2e-3:
        log.warn(f"{path.name} is read at {rate:g} samples a second, but its header says {quoted(stated[0])}.")
    channels = [column for column in range(table.shape[1]) if column not in clocks]
    if not channels:
        raise InputError("its values only rise, like times. Give a column for each channel.", file=file)
    names = [_UNIT.sub("", titles[column][:200]) for column in channels] if titles else []
    if names and not (all(names) and len(set(names)) == len(names)):
        log.note(f"The titles in {path.name} are not all different, so its channels are numbered.")
        names = []
    units = [_unit_of(titles[column][:200]) if titles else "" for column in channels]
    return Recording(file, table[:, channels], rate, names or None, units)


def _unit_of(title: str) -> str:
    found = _UNIT.search(title)
    unit = re.sub(r"[\s^*]", "", found[1].lower().replace("sec", "s")) if found else ""
    unit = unit.replace("²", "2").replace("/s/s", "/s2")
    return unit if _OF_MOTION.fullmatch(unit) else ""


def _head(path: Path) -> bytes:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(8)
    return b""


def _from_numpy(path: Path, log: Log) -> Array:
    file, most = str(path), MOST_MEGABYTES * 2**20
    try:
        size = path.stat().st_size
        if _head(path).startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                entries = archive.infolist()
            if len(entries) != 1 or not entries[0].filename.endswith(".npy"):
                raise InputError("this is a workbook, or an archive of several things. Save one table as CSV or .npy.")
            size = entries[0].file_size
        if size > most:
            raise InputError(f"the file is over the limit of {MOST_MEGABYTES} MB.")
        with path.open("rb") as stream:
            loaded = np.load(stream, allow_pickle=False)
            table = np.asarray(loaded if isinstance(loaded, np.ndarray) else loaded[loaded.files[0]])
    except InputError as error:
        raise InputError(error.problem, file=file) from None
    except (OSError, ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error):
        raise InputError("this is damaged, or is no plain array of numbers. Save it again.", file=file) from None
    if table.dtype.kind not in "iuf" or table.ndim not in (1, 2) or not table.size:
        problem = f"it holds {table.dtype} in the shape {table.shape}. Give real numbers, as samples by channels."
        raise InputError(problem, file=file)
    table = table.reshape(len(table), -1)
    if table.shape[1] > len(table):
        log.note(f"{path.name} has {counted(len(table), 'long row')}, taken as the channels.")
        table = table.T
    _refuse_wide(table.shape[1], file)
    return table.astype(float)


def _refuse_wide(count: int, file: str) -> None:
    if count > MOST_COLUMNS:
        raise InputError(f"it has over {MOST_COLUMNS} columns, the limit. Give a row for each sample.", file=file)


def _from_text(path: Path, log: Log) -> tuple[Array, list[str] | None, list[int] | range, str]:
    """The numbers, their titles, the line of each row, and the text above them."""
    file, text = str(path), plain_text(path, MOST_MEGABYTES)
    lines = _tidied(in_seconds(text).rstrip("\n ").split("\n"), path, log)
    if lines[0].startswith(",0,1"):  # pandas's own titles
        lines[0] = f"index{lines[0]}"
    # The reader of columns judges the head of the file, and all of it only if NumPy's faster one objects.
    head = [re.sub(r"(?i)\bnan\b", "0", line[:4000]) for line in lines[:_HEAD]]
    count = column_count(head) or column_count(lines)
    if not count:
        problem = "no columns of numbers were found. Give a row for each sample and a column for each channel."
        raise InputError(problem, file=file)
    _refuse_wide(count, file)
    table = None
    with suppress(InputError):
        rows, numbers, _ = columns_in(head, file, count, _HOLDS)
        table = _quickly(lines[numbers[0] - 1 :], np.array(rows))
    at: list[int] | range
    if table is None:
        try:
            rows, at, _ = columns_in(lines, file, count, _HOLDS)
        except InputError as error:
            if error.line:  # as the user wrote it, and not with its time in seconds
                written = text.split("\n", error.line)[error.line - 1]
                error.problem = error.problem.replace(quoted(lines[error.line - 1].strip()), quoted(written.strip()))
            raise _ragged(error, lines, count) from None
        table = np.array(rows)
    else:
        at = range(numbers[0], numbers[0] + len(table))
    above = lines[max(at[0] - 41, 0) : at[0] - 1]
    titles = _titles(above, count)
    if not titles and _is_numbering(table):
        table, titles, at = table[1:], [f"{one:.0f}" for one in table[0]], at[1:]
    return table, titles, at, "\n".join(line[:400] for line in above)


def _is_numbering(table: Array) -> bool:
    """Whether the first row is the channels' numbers: whole and all different, over columns of fractions."""
    first, rest = table[0], np.nan_to_num(table[1:100])
    is_whole = np.isfinite(first).all() and (first >= 0).all() and (first % 1 == 0).all()
    return bool(is_whole and len(set(first)) == len(first) > 1 and (rest % 1 != 0).sum() > 0.95 * rest.size)


def _tidied(lines: list[str], path: Path, log: Log) -> list[str]:
    """Without columns of words, and with zeros in a titled column that is empty: a dead channel."""
    sample = lines[len(lines) // 2 :][:30]
    mark = next((mark for mark in ";\t," if all(mark in line for line in sample)), None)
    rows = [[cell.strip('" ') for cell in line[:20_000].split(mark)] for line in sample]
    if mark is None or len({len(row) for row in rows}) != 1:
        return lines
    cells = list(zip(*rows, strict=True))
    top = next((row for line in lines[:_HEAD] if len(row := line.split(mark)) == len(cells) and row[0].strip()), [])
    words = [k for k, column in enumerate(cells) if all(map(_WORDS.match, column))]
    empty = [k for k, column in enumerate(cells) if not any(column) and top and top[k].strip('" ')]
    if not (words or empty) or len(words) == len(cells):
        return lines
    if words:
        log.note(f"Column {listed(k + 1 for k in words)} of {path.name} holds words, and is left out.")

    def tidy(line: str) -> str:
        if len(row := line.split(mark)) != len(cells) or not line.strip(f" {mark}"):
            return line
        return mark.join(
            "0" if k in empty and not one.strip('" ') else one for k, one in enumerate(row) if k not in words
        )

    return list(map(tidy, lines))


def _quickly(lines: list[str], first: Array) -> Array | None:
    """Every line as a row, if they all read as the `first` rows did."""
    mark = next((mark for mark in ";|\t," if lines[0].strip().count(mark) >= max(first.shape[1] - 1, 1)), None)
    bare = (line.rstrip(",;\t ") if mark == "," else line.rstrip(";\t ").replace(",", ".") for line in lines)
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        table = np.loadtxt(bare, delimiter=None if mark == "\t" else mark, ndmin=2, comments=None, quotechar='"')
        if len(table) == len(lines) and np.array_equal(np.nan_to_num(table[: len(first)]), first):
            return table
    return None


def _ragged(error: InputError, lines: list[str], count: int) -> InputError:
    found = column_count([lines[error.line - 1]]) if error.line else 0
    if found and found != count and error.problem.startswith(f"expected {count}"):
        error.problem = (
            f"this row has {counted(found, 'value')}, and the others have {count}. "
            "Every channel needs a value at every sample: mend the row, or cut the record there."
        )
    return error


def _titles(above: list[str], count: int) -> list[str] | None:
    """From the last line that parts into as many, unless that one gives only the units."""
    texts = [line for line in above if re.search(r"[^\W\d]", line)][-2:]
    found = [titles for line in texts if any(titles := _parted(line, count))]
    if len(found) == 2 and (len(set(found[1])) < len(set(found[0])) or _unit_of(f"({found[1][-1].strip('()[]')})")):
        return [f"{title} ({unit.strip('()[]')})" for title, unit in zip(*found, strict=True)]
    # Words that happen to be as many as the columns are no titles.
    return found[-1] if found and not re.search(r"[:=]", "".join(found[-1])) else None


def _parted(line: str, count: int) -> list[str]:
    """pandas leaves its index untitled, and LabVIEW titles a column of comments that is empty."""
    # A date is read as one with the time beside it.
    line = re.sub(r"(?i)(?<![^,;\t])date[,;\t](?=time)", "", line.removesuffix("\tComment"))
    if not any(titles := titles_of(line, count)) and re.match('("")?[,;\t]', line):
        return ["", *titles_of(line, count - 1)]
    return titles
