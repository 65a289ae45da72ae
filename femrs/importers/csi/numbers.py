"""Numbers as CSI's programs write them: with the decimal mark of their Windows, and never in groups of digits."""

from __future__ import annotations

import math
import re

_NUMBER = re.compile(r"[-+]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eEdD][-+]?\d++)?", re.ASCII)


def number_in(text: str) -> float:
    """NaN if it is none."""
    return float(text.replace(",", ".").lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan
