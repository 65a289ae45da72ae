"""Wall, slab and deck properties, as the shells of femrs."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from femrs.importers.etabs.materials import Materials
from femrs.importers.etabs.records import Record, Records
from femrs.importers.import_log import Account

_HARMLESS = re.compile(r"NOT.*|.*STUD.*|DECK.*|SLABRIBPARALLEL.*|V[12]3MOD|.*RIGIDZONE.*|COLOR|PLATETYPE|MATERIAL|TB")
_NEXT_TO_NONE = 1e-6  # for a factor of zero, where femrs needs one above it


@dataclass(frozen=True)
class ShellSection:
    record: Record
    material: str
    thickness: float
    weight: float  # by area
    mass: float
    bending: float  # over that of a plate of `thickness`; 0 for a membrane
    in_plane: float = 1.0
    one_way: bool = False

    @property
    def is_drop(self) -> bool:
        """It replaces the slab that it lies in."""
        return self.record.word("SLABTYPE") in ("DROP", "STIFF")

    def modifier(self, area: Record, key: str) -> float:
        return self.record.amount(f"{key}MOD", 1.0) * area.amount(f"PROPMOD{key}", 1.0)

    def entry(self, area: Record, upright: bool, account: Account) -> dict[str, Any]:
        f11, f22, f12 = (max(self.in_plane * self.modifier(area, f), _NEXT_TO_NONE) for f in ("F11", "F22", "F12"))
        moments = [self.modifier(area, key) for key in ("M11", "M22", "M12")]
        turn = area.number("ANG", 0.0) % 180
        if f11 != f22 and upright and turn in (0, 90):
            factors = {"horizontal": f22 if turn else f11, "vertical": f11 if turn else f22, "shear": f12}
        else:
            factors = {"membrane": (f11 + f22) / 2, "shear": 2 * f12 / (f11 + f22)}
            if f11 != f22:
                account.approximated("Unequal f11 and f22 modifiers of a floor are taken at their mean", area.line)
        factors["bending"] = self.bending * fmean(moments[:2])
        if self.bending and len(set(moments)) > 1:
            account.approximated("Unequal m11, m22 and m12 modifiers are all the mean of the first two", area.line)
        if self.bending and "THICK" not in self.record.word("MODELINGTYPE") + self.record.word("PLATETYPE"):
            account.approximated("Thin shells deform in shear too, which matters only if they are thick", area.line)
        elif self.bending and {self.modifier(area, key) for key in ("V13", "V23")} != {fmean(moments[:2])}:
            account.approximated("Thick shells have their bending modifier in place of v13 and v23", area.line)
        entry = {"shape": "shell", "material": self.material, "thickness": self.thickness}
        return entry | {"factors": {name: value for name, value in factors.items() if value != 1}}


class ShellSections:
    def __init__(self, records: Records, materials: Materials, account: Account) -> None:
        self._defined, self._materials, self._account = records.table("SHELLPROP"), materials, account
        self._made: dict[str, ShellSection] = {}

    def of(self, area: Record) -> ShellSection:
        record = area.find(area.text("SECTION"), self._defined, "wall, slab or deck property")
        if record.name() not in self._made:
            is_deck = record.word("PROPTYPE") == "DECK"
            self._made[record.name()] = self._deck(record) if is_deck else self._solid(record)
            record.asked |= {f"{key}MOD" for key in ("F11", "F22", "F12", "M11", "M22", "M12", "M", "W")} | {"TYPE"}
            record.list_unread(_HARMLESS, self._account)
        return self._made[record.name()]

    def _solid(self, record: Record) -> ShellSection:
        kind = record.word(record.either("MODELINGTYPE", "TYPE"), "SHELL")
        if not kind.startswith(("SHELL", "MEMBRANE", "PLATE")):
            raise record.refusal(f"femrs has no {kind[:40].lower()} shells. In ETABS, make it Shell-Thin or Membrane.")
        material = self._materials.of(record)
        thickness = solid = record.size(record.either("SLABTHICKNESS", "WALLTHICKNESS", "TM"))
        bending = (record.size("TB", thickness) / thickness) ** 3 if kind != "MEMBRANE" else 0.0
        if (ribs := record.word("SLABTYPE")) in ("RIBBED", "WAFFLE"):
            solid, inertia = _ribbed(record, thickness, ribs == "WAFFLE")
            bending *= 12 * inertia / thickness**3
            if bending:
                text = "A ribbed or waffle slab is its topping, with the mean bending stiffness of its two directions"
                self._account.approximated(text, record.line)
        one_way = record.yes(record.either("ONEWAYLOADDIST", "ONEWAY"))
        amounts = solid * material.weight, solid * material.mass
        return ShellSection(record, material.name, thickness, *amounts, bending, float(kind != "PLATE"), one_way)

    def _deck(self, record: Record) -> ShellSection:
        """A membrane as thick as the concrete over the ribs; if unfilled, as the sheet."""
        kind = record.word("DECKTYPE", "FILLED")
        sheet = record.amount(record.either("DECKUNITWEIGHT", "WEIGHT"), 0.0)
        if kind == "UNFILLED":
            material, solid = self._materials.of(record, "DECKMATERIAL"), 0.0
            thickness = record.size(record.either("DECKSHEARTHICKNESS", "SHEARTHICKNESS"))
        else:
            material = self._materials.of(record, "CONCMATERIAL")
            thickness = solid = record.size(record.either("DECKSLABDEPTH", "SLABDEPTH"))
        if kind == "FILLED":
            top = record.amount(record.either("DECKRIBWIDTHTOP", "RIBWIDTH"))
            share = (top + record.amount("DECKRIBWIDTHBOTTOM", top)) / 2
            share /= record.size(record.either("DECKRIBSPACING", "RIBSPACING"))
            solid += share * record.amount(record.either("DECKRIBDEPTH", "RIBDEPTH"))
        record.asked |= {"MODELINGTYPE", "CONCMATERIAL", "SLABDEPTH", "RIBDEPTH", "RIBWIDTH", "RIBSPACING"}
        mass = solid * material.mass + sheet / self._materials.gravity
        return ShellSection(record, material.name, thickness, solid * material.weight + sheet, mass, 0.0, one_way=True)


def _ribbed(record: Record, topping: float, waffle: bool) -> tuple[float, float]:
    """The thickness of a solid slab of its weight, and its mean second moment by width."""
    depth = max(record.size("OVERALLDEPTH") - topping, 0.0)
    top = record.size("SLABRIBWIDTHTOP")
    width = (top + record.amount("SLABRIBWIDTHBOTTOM", top)) / 2
    first = record.size(record.either("SLABRIBSPACING", "SLABRIBSPACING1"))
    shares = [min(width / first, 1.0), min(width / record.size("SLABRIBSPACING2", first), 1.0) * waffle]
    inertias = [
        (topping**3 + share * depth**3) / 12
        + topping * share * depth / (topping + share * depth) * (topping + depth) ** 2 / 4
        for share in shares
    ]
    return topping + depth * (1 - math.prod(1 - share for share in shares)), fmean(inertias)
