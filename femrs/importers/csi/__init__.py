"""What ETABS and SAP2000, both made by CSI, define in the same way. The IFC importer uses some of it too.

These modules do not depend on the syntax of a file. They work on the tables of a plain model.
"""

from typing import Any

Tables = dict[str, Any]  # the tables of a plain model, as in a JSON file, with numbers that carry no units
