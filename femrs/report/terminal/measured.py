"""Measured and computed periods side by side, for a terminal."""

from __future__ import annotations

from femrs.common.formatting import columns, wrapped
from femrs.results.results import Results, get_run_data

BASES = {
    "subspace": "the MAC is with the best blend of computed modes within 5 % in frequency",
    "order": "it has no shape, and takes the lowest computed mode that is left",
    "motion": "it has no shape, and takes the lowest computed mode of its motion",
}


def partners(results: Results) -> list[str]:
    """The number and the name of each measured mode's computed one."""
    measured = get_run_data(results).measured
    assert measured
    return [f"{mode + 1}: {results.modes.names[mode]}" if mode >= 0 else "none" for mode in measured.mode]


def explained(bases: list[str]) -> str:
    return " ".join(f"By {basis}: {text}." for basis, text in BASES.items() if basis in bases)


def comparison_text(results: Results) -> list[str]:
    if not (found := get_run_data(results).measured):
        return []
    headings = ["Test\nmode", "Test\nperiod s", "Model\nperiod s", "Error\n%", "MAC", "<Paired\nby", "<Model's mode"]
    numbers = ((found.period, "#.4g"), (found.model_period, "#.4g"), (100 * found.error, "+z.1f"), (found.mac, ".2f"))
    cells = [[format(value, form) if value == value else "-" for value in values] for values, form in numbers]
    table = columns(headings, [list(map(str, found.numbers)), *cells, found.basis, partners(results)])
    return ["Measured modes", *table, *wrapped(explained(found.basis), "  ")]
