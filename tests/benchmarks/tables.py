"""The benchmark's Markdown tables, and their places in the manual."""

import re
from statistics import median


def format_spread(values, decimals=2):
    """Return the median, with the least and the greatest value in brackets."""
    return f"{median(values):.{decimals}f} ({min(values):.{decimals}f} to {max(values):.{decimals}f})"


def format_megabytes(size):
    return f"{size / 1e6:,.0f}"


def format_table(rows):
    """Return the lines of a table whose first row is its header."""
    return [f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])]


def update_table(page, name, rows):
    """Return the page with these rows in the table after `<!-- name -->`.

    They replace the rows that have the same first cell. The other rows stay, unless the header has changed.
    """
    match = re.search(rf"<!-- {name} -->\n((?:\|.*\n)*)", page)
    if not match:
        raise SystemExit(f"The page has no line <!-- {name} --> to put that table after.")
    old = match[1].splitlines()
    new = format_table(rows)
    kept = _group_by_first_cell(old[2:]) if old[:1] == new[:1] else {}
    body = [line for lines in (kept | _group_by_first_cell(new[2:])).values() for line in lines]
    return page[: match.start(1)] + "\n".join([*new[:2], *body, ""]) + page[match.end(1) :]


def _group_by_first_cell(lines):
    groups = {}
    for line in lines:
        groups.setdefault(line.split("|")[1], []).append(line)
    return groups
