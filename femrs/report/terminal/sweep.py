"""A sweep's table as CSV, as JSON and for a terminal."""

from __future__ import annotations

import csv
import io
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from femrs.common.formatting import columns, figures, inert, percent, wrapped
from femrs.common.messages import counted, listed
from femrs.studies.mode_tracking import SURE
from femrs.studies.table import SweepTable

_MOST_ROWS = 30
_MOST_MESSAGES = 5
_STATISTICS = ("mean", "deviation", "least", "median", "largest")


def sweep_csv(table: SweepTable) -> bytes:
    text = io.StringIO(newline="")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    headings = ["variant", *(one.heading for one in table.varied), *(one.heading(table.units) for one in table.picks)]
    headings += [f"{pick.name} {word}" for pick in table.followed for word in ("mode", "MAC")]
    writer.writerow(map(inert, [*headings, "warnings", "error"]))
    for index, outcome in enumerate(table.outcomes):
        cells: list[Any] = [index + 1, *(column[index] for column in table.inputs.values())]
        # The last digits depend on how the work was shared among threads.
        cells += [float(f"{column[index]:.10g}") for column in table.results.values()]
        for pick in table.followed:
            is_found = outcome.modes and outcome.modes[pick.mode]
            cells += [outcome.modes[pick.mode], round(outcome.macs[pick.mode], 3)] if is_found else ["", ""]
        cells += [" ".join(outcome.warnings), outcome.error]
        writer.writerow(inert(cell) if isinstance(cell, str) else "" if math.isnan(cell) else cell for cell in cells)
    return text.getvalue().encode("utf-8-sig")


def sweep_tree(table: SweepTable, warnings: Sequence[str]) -> dict[str, Any]:
    variants = []
    for index, outcome in enumerate(table.outcomes):
        one: dict[str, Any] = {"parameters": {name: column[index] for name, column in table.inputs.items()}}
        values = zip(table.picks, outcome.values, strict=False)
        one["results"] = {pick.name: value for pick, value in values if value is not None}
        if outcome.modes:
            one["followed"] = {
                pick.name: {"mode": outcome.modes[pick.mode], "mac": outcome.macs[pick.mode]}
                for pick in table.followed
                if outcome.modes[pick.mode]
            }
        variants.append(one | {"warnings": outcome.warnings} | ({"error": outcome.error} if outcome.error else {}))
    limits = [
        {"result": limit.name}
        | {key: end for key, end in (("low", limit.low), ("high", limit.high)) if math.isfinite(end)}
        | {"past": share.past, "counted": share.counted}
        | ({"share": share.share} if share.counted else {})
        | ({"interval": share.interval} if table.kind == "sample" else {})
        for limit, share in table.shares
    ]
    units = {one.name: one.unit for one in table.varied} | {one.name: one.unit(table.units) for one in table.picks}
    tree = {
        "units": {name: unit for name, unit in units.items() if unit},
        "variants": variants,
        "notes": [],
        "warnings": [*warnings, *doubts(table)],
    }
    if table.kind == "search":
        return tree | {"settled": table.is_settled} | ({} if table.best is None else {"best": variants[table.best]})
    return tree | {"statistics": table.statistics, "limits": limits}


def sweep_text(table: SweepTable, warnings: Sequence[str]) -> str:
    count, failed = len(table.outcomes), sum(bool(outcome.error) for outcome in table.outcomes)
    heading = [*wrapped(table.title), counted(count, "variant") + f", of which {failed:,} failed" * bool(failed) + "."]
    if table.reference and table.followed:
        names = "; ".join(f"{pick.name} is its {table.reference.names[pick.mode]}" for pick in table.followed)
        heading += wrapped(f"Periods follow the shapes of the model as written: {names}.")
    blocks = [heading]
    if table.kind == "search":
        blocks += _search(table)
    else:
        blocks += [_rows(table, range(count))] if count <= _MOST_ROWS else []
        is_suite = any(one.is_file for one in table.varied)
        blocks += [_statistics(table)] if count > _MOST_ROWS or table.kind == "sample" or is_suite else []
        blocks += [_shares(table)]
    lines = _grouped([[outcome.error] if outcome.error else [] for outcome in table.outcomes], "FAILED: ")
    lines += [line for text in (*warnings, *doubts(table)) for line in wrapped(text, "WARNING: ")]
    own = [[text for text in outcome.warnings if text not in warnings] for outcome in table.outcomes]
    blocks += [lines + _grouped(own, "WARNING: ")]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def doubts(table: SweepTable) -> list[str]:
    found = []
    shown = range(len(table.outcomes)) if table.best is None else [table.best]
    for pick in table.followed:
        macs = {index + 1: table.outcomes[index].macs for index in shown}
        if unsure := [number for number, mac in macs.items() if mac and mac[pick.mode] < SURE]:
            found.append(
                f"{pick.name} follows a mode that is little like the first (MAC under {SURE}) in {_variants(unsure)}. "
                f"For the period by its order, use --result modes[{pick.mode}].period."
            )
    if table.kind != "search":
        return found
    if table.best is None:
        return [*found, "No variant kept within the limits. Ease them, or widen the bounds."]
    for one in table.varied:
        if min(abs(float(table.inputs[one.name][table.best]) - end) for end in one.terms) <= 0.005 * (
            one.terms[1] - one.terms[0]
        ):
            found.append(f"{one.name} ends at a bound. A wider range may do better.")
    if not table.is_settled:
        found.append("The search ran out of runs before it settled. A larger --samples may do better.")
    return found


def _rows(table: SweepTable, rows: Sequence[int]) -> list[str]:
    headings, cells = ["Variant"], [[str(row + 1) for row in rows]]
    for one in table.varied:
        values = [table.inputs[one.name][row] for row in rows]
        headings.append(f"<{one.name}" if one.unit is None else f"{one.name}\n{one.unit}")
        cells.append([value if isinstance(value, str) else f"{value:.6g}" for value in values])
    for pick in table.picks:
        headings.append(f"{pick.name}\n{pick.unit(table.units)}")
        cells.append(figures(table.results[pick.name][list(rows)], scale=1e-3 * (pick.root == "regularity")))
    return [line for line in columns(headings, cells) if line.strip()]


def _statistics(table: SweepTable) -> list[str]:
    found = table.statistics
    picks = [pick for pick in table.picks if pick.name in found]
    rows = [figures(found[pick.name].get(key, math.nan) for key in _STATISTICS) for pick in picks]
    cells = [[pick.heading(table.units) for pick in picks], *zip(*rows, strict=True)]
    return columns(["<Result", *map(str.capitalize, _STATISTICS)], cells) if picks else []


def _shares(table: SweepTable) -> list[str]:
    lines = []
    for limit, share in table.shares:
        text = f"{limit}: {share.past:,} of {share.counted:,}, or {percent(share.share)} %"
        if table.kind == "sample" and share.counted:
            text += f" ({' to '.join(map(percent, share.interval))} % at 95 % confidence)"
        if share.unknown:
            most = percent((share.past + share.unknown) / (share.counted + share.unknown))
            text += f". With the {share.unknown:,} that failed or have no such result counted as past, {most} %"
        lines += wrapped(f"{text}.")
    return lines


def _search(table: SweepTable) -> list[list[str]]:
    if table.best is None:
        return [_rows(table, range(min(len(table.outcomes), _MOST_ROWS)))]
    flags = " ".join(f'--set "{name}={value}"' for name, value in table.variants[table.best].items())
    rows = _rows(table, list(dict.fromkeys([0, table.best])))
    return [[f"The first variant, and the one of least {table.least}", *rows], [f"To run that one, add: {flags}"]]


def _variants(numbers: Sequence[int]) -> str:
    return f"variant{'s' * (len(numbers) > 1)} {listed(numbers)}"


def _grouped(texts: Sequence[Sequence[str]], lead: str) -> list[str]:
    """Each message once, with the variants that gave it."""
    numbers = defaultdict(list)
    for number, some in enumerate(texts, 1):
        for text in some:
            numbers[text].append(number)
    first = sorted(numbers, key=lambda text: -len(numbers[text]))[:_MOST_MESSAGES]
    lines = [line for text in first for line in wrapped(f"{_variants(numbers[text])}: {text}", lead)]
    more = len(numbers) - len(first)
    return lines + [f"{lead}the table has {counted(more, 'more message')} of this kind."] * bool(more)
