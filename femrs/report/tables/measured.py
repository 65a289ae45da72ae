"""The table of measured modes beside the computed ones."""

from __future__ import annotations

from collections.abc import Sequence

from femrs.report.blocks import Column, Table
from femrs.results.results import Results, get_run_data
from femrs.results.storage.measured import ModeComparison

# The ways of pairing a measured mode with a computed one, other than by the plain MAC.
_PAIRING_METHODS = {
    "subspace": "the MAC is with the best linear combination of the computed modes within 5 % in frequency",
    "order": "the measured mode has no shape, so it is paired with the lowest computed mode that is still unpaired",
    "motion": "the measured mode has no shape, so it is paired with the lowest computed mode of the same motion",
}


def get_comparison(results: Results) -> ModeComparison:
    """Return the comparison with measured modes, from results that are known to have one."""
    comparison = get_run_data(results).measured
    assert comparison
    return comparison


def build_comparison_table(results: Results) -> Table:
    """Return the measured and computed periods, with the MAC of each pair. The note explains the pairing."""
    comparison = get_comparison(results)
    paired_modes = [f"{mode + 1}: {results.modes.names[mode]}" if mode >= 0 else "none" for mode in comparison.mode]
    columns = [
        Column("Test mode", comparison.numbers, decimals=0),
        Column("Test period", comparison.period, "s", text_format="#.4g"),
        Column("Model period", comparison.model_period, "s", text_format="#.4g"),
        Column("Error", 100 * comparison.error, "%", decimals=1, text_format="+z.1f"),
        Column("MAC", comparison.mac, decimals=2),
        Column("Paired by", comparison.basis),
        Column("Model mode", paired_modes),
    ]
    return Table("measured", "Measured modes compared with the model", columns, _explain_pairing(comparison.basis))


def _explain_pairing(methods: Sequence[str]) -> str:
    return " ".join(f"Paired by {method}: {text}." for method, text in _PAIRING_METHODS.items() if method in methods)
