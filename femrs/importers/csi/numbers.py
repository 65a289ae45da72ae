"""Numbers as CSI's programs write them: with a decimal point or comma, and with no thousands separator."""

from __future__ import annotations

import math
import re

_NUMBER = re.compile(r"[-+]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eEdD][-+]?\d++)?", re.ASCII)


def parse_number(text: str) -> float:
    """Return the number in `text`, or NaN if the text is not a number."""
    return float(text.replace(",", ".").lower().replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan
