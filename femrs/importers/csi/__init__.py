"""What ETABS and SAP2000 mean alike, whatever the syntax of their files. All of it works on a plain model's tables."""

from typing import Any

Tables = dict[str, Any]  # a plain model, as in a JSON file, with bare numbers
