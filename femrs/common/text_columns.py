"""Reading columns of numbers from a text file, as people and spreadsheets save them."""

from __future__ import annotations

import math
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, NoReturn

from femrs.common.files import read_text
from femrs.common.messages import InputError, quote
from femrs.common.units import MAYBE_THOUSANDS

MAX_MEGABYTES = 20
MAX_LINES = 200_000  # of a spectrum: twice the maximum that `femrs spectrum` writes
_CURVES = "a period or frequency, then each curve's value"

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE | re.ASCII)
_STARTS_AS_NUMBER = re.compile(r"[-+]?[.,]?\d")
_COMMENT = re.compile(r"(#(?![A-Z/0]+[!?]|N/[AD]|NV\b)|(?<!\S)!|//|\$).*")  # but not a spreadsheet's #N/A or #REF!
# A spreadsheet quotes a decimal comma where commas separate the columns. "1,200" may be a thousand, and is left.
_QUOTED_COMMA = re.compile(rf'"(?!{MAYBE_THOUSANDS}")([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)"')
_NO_VALUE = re.compile(r"[-+]?(nan|inf|infinity|n/?a|null|none|#.*|-*)", re.IGNORECASE)
# Not NFKC, which would read 10 squared as 102.
_PLAIN = {0x2212: "-"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}


class NumberColumns(NamedTuple):
    """A block of numbers, with the line number of each row."""

    rows: list[list[float]]
    lines: list[int]
    heading: str  # the last line of text above the numbers


class _Line(NamedTuple):
    number: int
    written: str
    cells: list[str]


def read_normalised_text(path: Path, megabytes: int) -> str:
    """Return a file's text, with Unicode minus signs and full-width characters replaced by ASCII."""
    text = read_text(path, megabytes)[0]
    return text if text.isascii() else text.translate(_PLAIN)


def read_lines(path: Path) -> list[str]:
    """Return the lines of a text file."""
    return read_normalised_text(path, MAX_MEGABYTES).split("\n")


def read_spectrum_lines(path: Path) -> list[str]:
    """Return the lines of a spectrum file. Their number is limited, since a parsed row takes much memory."""
    text = read_normalised_text(path, MAX_MEGABYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has over {MAX_LINES:,} lines, the limit. Give fewer points.", file=str(path))
    return text.split("\n")


def read_columns(path: Path, count: int) -> NumberColumns:
    """Return the rows of `count` numbers in a spectrum file."""
    return parse_columns(read_spectrum_lines(path), str(path), count)


def count_columns(lines: list[str]) -> int:
    """Return how many numbers most rows hold, or 0 if there are no rows."""
    texts = [_strip_line(line) for line in lines[:: max(len(lines) // 200, 1) | 1] if len(line) < 2000]
    texts = [text for text in texts if _STARTS_AS_NUMBER.match(text) and not re.search("[A-CF-Za-cf-z]{2}", text)]
    if not texts:
        return 0
    if any(re.search("[;|]", text) for text in texts):
        separators = "[;|]"
    elif any("." in text or re.search(r",\s|\s,|,[^\s]*,|,[-+]", text) for text in texts):
        separators = r"[\s,]+"
    else:
        separators = r"\s+"  # the commas are decimal, unless what stands before them rises like time
        firsts = [text.partition(",")[0] for text in texts if re.fullmatch(r"\d{1,12},\d+", text)]
        if len(firsts) == len(texts) > 1 and all(int(a) < int(b) for a, b in pairwise(firsts)):
            separators = ","
    return Counter(len(re.split(separators, text)) for text in texts).most_common(1)[0][0]


def split_titles(heading: str, count: int) -> list[str]:
    """Return the title of each column, or empty titles if the heading cannot be split into `count` of them."""
    text = re.sub("[\"']", "", heading[:20_000]).strip().lstrip("#!$/%").strip(",;| \t")
    for marks in (";", r"\|", "\t+", ",", r"\s{2,}", r"\s+(?![\s(\[])"):
        titles = [title.strip() for title in re.split(marks, text)]
        if len(titles) == count:
            return titles
    return [""] * count


def _strip_line(line: str) -> str:
    """Return a line without its comment, quotation marks and outer separators."""
    line = _COMMENT.sub("", line)
    if '"' in line or "'" in line:
        line = re.sub("[\"']", "", _QUOTED_COMMA.sub(r"\1.\2", line))
    return line.strip().strip(",;|").strip()


def parse_columns(lines: list[str], file: str, count: int, holds: str = _CURVES) -> NumberColumns:
    """Return the one block of rows that have `count` numbers each, below any title rows.

    A damaged row raises InputError. `holds` describes a row, for the message given when there is none.
    """

    def reject(line: _Line, problem: str = "") -> NoReturn:
        problem = problem or (
            f"expected {count} numbers, not {quote(line.written)}. Correct the row, or put # before it. "
            "Remove other columns, units and thousands separators. With decimal commas, separate the columns "
            "by semicolons or tabs."
        )
        raise InputError(problem, file=file, line=line.number)

    block: list[_Line] = []
    above = below = None  # the lines of text next to the block
    heading = ""
    for number, written in enumerate(lines, 1):
        text = _strip_line(written)
        line = _Line(number, written.strip(), _split_cells(text, count) if len(text) < 2000 else [])
        if len(line.cells) == count and all(_NUMBER.fullmatch(cell) for cell in line.cells):
            if below:
                reject(below, f"{quote(below.written)} interrupts the numbers. Keep one block of rows in the file.")
            block.append(line)
        elif _is_damaged_row(line.cells, count, bool(block)):
            reject(line)
        elif block:
            if text and not below:
                below = line
        else:
            above = line if text else above
            heading = written if re.search("[A-Za-z]", written) else heading
    if not block:
        raise InputError(f"no rows of {count} numbers were found. Each row needs {holds}.", file=file)
    commas_separate = "," in _strip_line(block[0].written) and "," not in "".join(block[0].cells)
    # Some programs write the number of rows above them.
    for neighbour in (above, below):
        if (
            neighbour
            and neighbour.cells != [str(len(block))]
            and _is_nearly_a_row(neighbour.cells, count, commas_separate)
        ):
            reject(neighbour)
    if ambiguous := _find_ambiguous_comma(block):
        problem = f"{quote(ambiguous.written)} is ambiguous, since commas mean two things in this file."
        reject(ambiguous, f"{problem} Give every value, with one decimal mark and no thousands separators.")
    rows = [[float(cell.replace(",", ".").lower().replace("d", "e")) for cell in line.cells] for line in block]
    for row, line in zip(rows, block, strict=True):
        if not all(map(math.isfinite, row)):
            reject(line, "a number is infinite. Give a finite one.")
    return NumberColumns(rows, [line.number for line in block], heading)


def _split_cells(line: str, count: int) -> list[str]:
    """Return the cells of a line. Commas separate them only where nothing else does."""
    cells = [cell.strip() for cell in re.split("[;|]", line)] if re.search("[;|]", line) else line.split()
    if len(cells) == count and all(cell == cell.strip(",") for cell in cells):
        return cells
    return [cell.strip() for cell in line.split(",")] if "," in line and ";" not in line else cells


def _is_damaged_row(cells: list[str], count: int, within_block: bool) -> bool:
    """Tell a damaged row from a title, since skipping one as a title would silently change the curve."""
    if within_block:
        return bool(cells and _STARTS_AS_NUMBER.match(cells[0]))
    if len(cells) == count and _NUMBER.fullmatch(cells[0]):
        return True
    if count == 1 and not all(map(_NUMBER.fullmatch, cells)) and re.fullmatch(r"\d+", cells[0]):
        return False  # "1940 El Centro"
    return len(cells) > count and all(_NUMBER.fullmatch(cell) for cell in cells[:count])


def _is_nearly_a_row(cells: list[str], count: int, commas_separate: bool) -> bool:
    """Detect a first or last row with a gap or a stray word. "Damping 0.05" and "T, 0.02, 0.05" are titles."""
    # In "T;0,02;0,05" the commas are decimal; in "about 0,0.3" one separates the columns.
    separators = r"[\s,]+" if commas_separate or "." in "".join(cells) else r"\s+"
    parts = [part for part in re.split(separators, " ".join(cells)) if not _NO_VALUE.fullmatch(part)]
    numbers = sum(bool(_NUMBER.fullmatch(part)) for part in parts)
    words = len(parts) - numbers
    if not parts:
        return any(cell.strip("-") for cell in cells)  # NaN, but not a rule under the heading
    if count == 1 and words:
        return False  # "Taft 1952" and "step 0.02"
    return (numbers > 0 and words == 0) or (numbers >= count and words == 1)


def _find_ambiguous_comma(block: list[_Line]) -> _Line | None:
    """Return the first row whose commas contradict the rest of the block, such as 1,200 among decimal points."""
    commas = [line for line in block if any("," in cell for cell in line.cells)]
    if not commas:
        return None
    if any("." in cell for line in block for cell in line.cells):
        return commas[0]
    return next((line for line in block if len(line.cells) > 1 and ",".join(line.cells) in line.written), None)
