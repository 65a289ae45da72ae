"""Reading a file of ambient vibration with a column for each channel, as text, CSV or NumPy."""

from __future__ import annotations

import re
import warnings
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tokenize import TokenError
from typing import NamedTuple

import numpy as np

from femrs.analysis.modal_identification.times import RATE_TOLERANCE, convert_time_stamps, find_sampling_rate
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, format_count, format_list, quote
from femrs.common.text_columns import count_columns, parse_columns, read_normalised_text, split_titles

MAX_MEGABYTES = 500
MAX_COLUMNS = 256
_HEAD_LINES = 400  # the numbers of a text file normally start within this many lines
_MAX_HEADER_LINES = 40  # that are searched for titles and for a sampling rate
_ROW_DESCRIPTION = "one number for each channel"

# A sampling rate in a file's header, such as "Sample rate: 200".
_RATE = re.compile(
    r"(?:sampl\w*[ _](?:rate|freq\w*)|\bfs\b|\brate\b)[^\d\n]{0,12}(\d{1,6}(?:[.,]\d+)?)(?![\d.]* ?k)", re.I
)
_WORDS = re.compile(r"(?!nan\b|inf\b)[^\W\d]{2}", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
_MOTION_UNIT = re.compile(r"[muµμ]?g|m?gal|[mcuµμn]?m/s2?|(in|ft)/s2?|m?v|counts?")


@dataclass(frozen=True)
class Recording:
    """The channels of one file."""

    file: str
    values: Array  # (samples, channels)
    rate: float  # samples per second
    titles: list[str] | None  # of the channels, without their units
    units: list[str]  # the unit of motion in each channel's title, or ""

    def select_channels(self, columns: list[int]) -> Recording:
        """Return the recording with only these channels. Their titles are dropped, as the caller has named them."""
        units = [self.units[column] for column in columns]
        return replace(self, values=self.values[:, columns], titles=None, units=units)


class _FileContents(NamedTuple):
    table: Array  # (rows, columns), including any columns of times
    titles: list[str] | None = None
    lines: list[int] | range | None = None  # the line number of each row
    header: str = ""  # the text above the numbers


def read_recording(path: Path, rate: float | None, log: Log) -> Recording:
    """Read a file of any supported format. `rate` is the value of `--rate`, in samples per second, if it was given."""
    file = str(path)
    is_numpy = _read_signature(path).startswith((b"\x93NUMPY", b"PK"))
    table, titles, lines, header = _FileContents(_read_numpy(path, log)) if is_numpy else _read_text(path, log)
    if len(table) < 2:
        raise InputError("the file has under two rows of numbers. Give a record of several minutes.", file=file)
    # A column with no number at all is a dead channel, and is reported as one later.
    table[:, np.isnan(table).all(axis=0)] = 0
    invalid = np.argwhere(~(abs(table) < 1e30))
    if invalid.size:
        row, column = invalid[0]
        problem = f"column {column + 1} has no finite number at sample {row + 1}. Use a part with no gaps."
        raise InputError(problem, file=file, line=lines[row] if lines else 0)

    rate, index_columns = find_sampling_rate(table, titles, rate, file, lines)
    stated = _RATE.search(header)
    if stated and abs(float(stated[1].replace(",", ".")) / rate - 1) > RATE_TOLERANCE:
        log.warn(f"{path.name} is read at {rate:g} samples a second, but its header says {quote(stated[0])}.")
    channels = [column for column in range(table.shape[1]) if column not in index_columns]
    if not channels:
        raise InputError("every column only increases, as times do. Give a column for each channel.", file=file)
    names = [_UNIT.sub("", titles[column][:200]) for column in channels] if titles else []
    if names and not (all(names) and len(set(names)) == len(names)):
        log.note(f"The titles in {path.name} are not all different, so its channels are numbered.")
        names = []
    units = [_find_motion_unit(titles[column][:200]) if titles else "" for column in channels]
    return Recording(file, table[:, channels], rate, names or None, units)


def _find_motion_unit(title: str) -> str:
    """Return the unit of motion at the end of a title, in a standard spelling, or ""."""
    match = _UNIT.search(title)
    unit = re.sub(r"[\s^*]", "", match[1].lower().replace("sec", "s")) if match else ""
    unit = unit.replace("²", "2").replace("/s/s", "/s2")
    return unit if _MOTION_UNIT.fullmatch(unit) else ""


def _read_signature(path: Path) -> bytes:
    """Return the first bytes of a file, or none if it cannot be read."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(8)
    return b""


def _read_numpy(path: Path, log: Log) -> Array:
    """Return the (samples, columns) table of a .npy file, or of a .npz file with one array."""
    file = str(path)
    try:
        size = path.stat().st_size
        if _read_signature(path).startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                entries = archive.infolist()
            if len(entries) != 1 or not entries[0].filename.endswith(".npy"):
                raise InputError("this is a workbook, or an archive of several files. Save one table as CSV or .npy.")
            size = entries[0].file_size
        if size > MAX_MEGABYTES * 2**20:
            raise InputError(f"the file is over the limit of {MAX_MEGABYTES} MB.")
        with path.open("rb") as stream:
            loaded = np.load(stream, allow_pickle=False)
            table = np.asarray(loaded if isinstance(loaded, np.ndarray) else loaded[loaded.files[0]])
    except InputError as error:
        raise InputError(error.problem, file=file) from None
    except (OSError, ValueError, EOFError, MemoryError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error):
        raise InputError("the file is damaged, or is not an array of numbers. Save it again.", file=file) from None
    if table.dtype.kind not in "iuf" or table.ndim not in (1, 2) or not table.size:
        problem = f"the array holds {table.dtype} with shape {table.shape}. Give real numbers, as samples by channels."
        raise InputError(problem, file=file)
    table = table.reshape(len(table), -1)
    if table.shape[1] > len(table):
        log.note(f"{path.name} has {format_count(len(table), 'long row')}, so each row is read as a channel.")
        table = table.T
    _check_column_count(table.shape[1], file)
    return table.astype(float)


def _check_column_count(count: int, file: str) -> None:
    if count > MAX_COLUMNS:
        problem = f"the file has over {MAX_COLUMNS} columns, which is the limit. Give a row for each sample."
        raise InputError(problem, file=file)


def _read_text(path: Path, log: Log) -> _FileContents:
    """Read a text or CSV file."""
    file = str(path)
    text = read_normalised_text(path, MAX_MEGABYTES)
    lines = _clean_columns(convert_time_stamps(text).rstrip("\n ").split("\n"), path, log)
    if lines[0].startswith(",0,1"):  # pandas's default titles
        lines[0] = f"index{lines[0]}"
    # The general reader of columns reads the start of the file. It reads the rest only if NumPy's faster one fails.
    head = [re.sub(r"(?i)\bnan\b", "0", line[:4000]) for line in lines[:_HEAD_LINES]]
    count = count_columns(head) or count_columns(lines)
    if not count:
        problem = "no columns of numbers were found. Give a row for each sample and a column for each channel."
        raise InputError(problem, file=file)
    _check_column_count(count, file)
    table = None
    with suppress(InputError):
        rows, head_lines, _ = parse_columns(head, file, count, _ROW_DESCRIPTION)
        table = _parse_with_numpy(lines[head_lines[0] - 1 :], np.array(rows))
    line_numbers: list[int] | range
    if table is not None:
        line_numbers = range(head_lines[0], head_lines[0] + len(table))
    else:
        try:
            rows, line_numbers, _ = parse_columns(lines, file, count, _ROW_DESCRIPTION)
        except InputError as error:
            raise _clarify_row_error(error, text, lines, count) from None
        table = np.array(rows)

    first_row = line_numbers[0] - 1
    header = lines[max(first_row - _MAX_HEADER_LINES, 0) : first_row]
    titles = _find_titles(header, count)
    if not titles and _starts_with_channel_numbers(table):
        titles = [f"{number:.0f}" for number in table[0]]
        table = table[1:]
        line_numbers = line_numbers[1:]
    return _FileContents(table, titles, line_numbers, "\n".join(line[:400] for line in header))


def _starts_with_channel_numbers(table: Array) -> bool:
    """Return whether the first row holds titles: distinct whole numbers, above columns of fractional ones."""
    first = table[0]
    following = np.nan_to_num(table[1:100])
    is_whole = np.isfinite(first).all() and (first >= 0).all() and (first % 1 == 0).all()
    return bool(is_whole and len(set(first)) == len(first) > 1 and (following % 1 != 0).sum() > 0.95 * following.size)


def _clean_columns(lines: list[str], path: Path, log: Log) -> list[str]:
    """Return the lines without columns of words, and with zeros in any titled but empty column, a dead channel."""
    sample = lines[len(lines) // 2 :][:30]
    delimiter = next((mark for mark in ";\t," if all(mark in line for line in sample)), None)
    if delimiter is None:
        return lines
    rows = [[cell.strip('" ') for cell in line[:20_000].split(delimiter)] for line in sample]
    if len({len(row) for row in rows}) != 1:
        return lines
    columns = list(zip(*rows, strict=True))
    head_rows = (line.split(delimiter) for line in lines[:_HEAD_LINES])
    titles = next((row for row in head_rows if len(row) == len(columns) and row[0].strip()), [])
    text_columns = [index for index, column in enumerate(columns) if all(map(_WORDS.match, column))]
    empty = [index for index, title in enumerate(titles) if title.strip('" ') and not any(columns[index])]
    if not (text_columns or empty) or len(text_columns) == len(columns):
        return lines
    if text_columns:
        log.note(
            f"Column {format_list(index + 1 for index in text_columns)} of {path.name} holds words, and is left out."
        )

    def clean(line: str) -> str:
        cells = line.split(delimiter)
        if len(cells) != len(columns) or not line.strip(f" {delimiter}"):
            return line
        for index in empty:
            if not cells[index].strip('" '):
                cells[index] = "0"
        return delimiter.join(cell for index, cell in enumerate(cells) if index not in text_columns)

    return list(map(clean, lines))


def _parse_with_numpy(lines: list[str], first_rows: Array) -> Array | None:
    """Return the table if NumPy reads every line as a row, and agrees with the general reader on the first rows."""
    min_delimiters = max(first_rows.shape[1] - 1, 1)
    delimiter = next((mark for mark in ";|\t," if lines[0].strip().count(mark) >= min_delimiters), None)
    if delimiter == ",":
        cleaned = (line.rstrip(",;\t ") for line in lines)
    else:
        cleaned = (line.rstrip(";\t ").replace(",", ".") for line in lines)
    if delimiter == "\t":
        delimiter = None  # any white space
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        table = np.loadtxt(cleaned, delimiter=delimiter, ndmin=2, comments=None, quotechar='"')
        if len(table) == len(lines) and np.array_equal(np.nan_to_num(table[: len(first_rows)]), first_rows):
            return table
    return None


def _clarify_row_error(error: InputError, text: str, lines: list[str], count: int) -> InputError:
    """Return the error quoting the row as the user wrote it, or explaining a row with the wrong number of values."""
    if not error.line:
        return error
    converted = lines[error.line - 1]
    original = text.split("\n", error.line)[error.line - 1]
    error.problem = error.problem.replace(quote(converted.strip()), quote(original.strip()))
    value_count = count_columns([converted])
    if value_count and value_count != count and error.problem.startswith(f"expected {count}"):
        error.problem = (
            f"this row has {format_count(value_count, 'value')}, and the others have {count}. "
            "Every channel needs a value at every sample. Correct the row, or cut the record there."
        )
    return error


def _find_titles(header: list[str], count: int) -> list[str] | None:
    """Return the titles in the last header line with `count` cells. A line of units is joined to the one above."""
    last_lines = [line for line in header if re.search(r"[^\W\d]", line)][-2:]
    rows = [_split_titles(line, count) for line in last_lines]
    rows = [row for row in rows if any(row)]
    if len(rows) == 2:
        titles, units = rows
        has_repeats = len(set(units)) < len(set(titles))
        if has_repeats or _find_motion_unit(f"({units[-1].strip('()[]')})"):
            return [f"{title} ({unit.strip('()[]')})" for title, unit in zip(titles, units, strict=True)]
    # A line such as "rate = 200" may happen to have as many words as there are columns.
    if rows and not re.search(r"[:=]", "".join(rows[-1])):
        return rows[-1]
    return None


def _split_titles(line: str, count: int) -> list[str]:
    """Return the `count` titles in a line, allowing for the habits of common programs."""
    line = line.removesuffix("\tComment")  # LabVIEW gives a title to an empty column of comments
    line = re.sub(r"(?i)(?<![^,;\t])date[,;\t](?=time)", "", line)  # a date and its time are read as one column
    titles = split_titles(line, count)
    if not any(titles) and re.match('("")?[,;\t]', line):  # pandas leaves its index without a title
        return ["", *split_titles(line, count - 1)]
    return titles
