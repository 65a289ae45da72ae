"""ETABS materials. Their densities are not written to the model: ETABS sets mass and weight member by member."""

from __future__ import annotations

from typing import NamedTuple

from femrs.importers.csi import Tables
from femrs.importers.csi.tables import get_gravity
from femrs.importers.etabs.records import Record, Records
from femrs.importers.import_log import ImportLog


class Material(NamedTuple):
    """A material's elastic modulus, and its weight and mass per unit volume."""

    name: str
    E: float
    weight: float
    mass: float


class Materials:
    """Reads the materials that are used, and adds them to the tables."""

    def __init__(self, records: Records, tables: Tables, log: ImportLog) -> None:
        self.gravity = get_gravity(tables)
        self._defined = records.get_table("MATERIAL")
        self._tables = tables
        self._log = log

    def read(self, owner: Record, keyword: str = "MATERIAL") -> Material:
        """Return the material that a keyword of `owner` names."""
        record = owner.look_up(owner.read_text(keyword), self._defined, "material")
        modulus_keyword = record.pick("E", "E1")
        poisson_keyword = record.pick("U", "U1", "U12")
        if modulus_keyword != "E":
            text = "Orthotropic stiffness: the first modulus is used in every direction"
            self._log.add_omission(text, record.get_line(modulus_keyword), changes_results=True)
        E = record.read_positive(modulus_keyword)
        nu = record.read_number(poisson_keyword, 0.0 if record.read_word("SYMTYPE") == "UNIAXIAL" else None)
        if not -1 < nu < 0.5:
            raise record.make_error("Poisson's ratio must lie between -1 and 0.5. Correct it.", poisson_keyword)
        if record.read_number("MODALRATIO", 0.0):
            self._log.add_omission("Damping in materials", record.get_line("MODALRATIO"), changes_results=True)
        self._tables["materials"][record.get_name()] = {"E": E, "nu": nu}
        # Either density may be missing, and then follows from the other.
        weight_keyword = record.pick("WEIGHTPERVOLUME", "W")
        mass_from_weight = record.read_nonnegative(weight_keyword, 0.0) / self.gravity
        mass = record.read_nonnegative(record.pick("MASSPERVOLUME", "M"), mass_from_weight)
        return Material(record.get_name(), E, record.read_nonnegative(weight_keyword, mass * self.gravity), mass)
