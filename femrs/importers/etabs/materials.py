"""Materials. Their mass and weight stay out of the table: ETABS chooses each apart, member by member."""

from __future__ import annotations

from typing import NamedTuple

from femrs.importers.csi import Tables
from femrs.importers.csi.mass_source import gravity_of
from femrs.importers.etabs.records import Record, Records
from femrs.importers.import_log import Account


class Material(NamedTuple):
    name: str
    E: float
    weight: float  # per volume
    mass: float


class Materials:
    """Only those that are used are read, and entered in the tables."""

    def __init__(self, records: Records, tables: Tables, account: Account) -> None:
        self._defined, self._tables, self._account = records.table("MATERIAL"), tables, account
        self.gravity = gravity_of(tables)

    def of(self, user: Record, key: str = "MATERIAL") -> Material:
        record = user.find(user.text(key), self._defined, "material")
        modulus, poisson = record.either("E", "E1"), record.either("U", "U1", "U12")
        if modulus != "E":
            text = "Orthotropic stiffness: the first modulus is used in every direction"
            self._account.left_out(text, record.line_of(modulus), changes_results=True)
        E, nu = record.size(modulus), record.number(poisson, 0.0 if record.word("SYMTYPE") == "UNIAXIAL" else None)
        if not -1 < nu < 0.5:
            raise record.refusal("Poisson's ratio must be under 0.5. Mend it.", poisson)
        if record.number("MODALRATIO", 0.0):
            self._account.left_out("Damping in materials", record.line_of("MODALRATIO"), changes_results=True)
        self._tables["materials"][record.name()] = {"E": E, "nu": nu}
        gravity, by_weight = self.gravity, record.either("WEIGHTPERVOLUME", "W")
        mass = record.amount(record.either("MASSPERVOLUME", "M"), record.amount(by_weight, 0.0) / gravity)
        return Material(record.name(), E, record.amount(by_weight, mass * gravity), mass)
