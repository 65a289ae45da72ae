"""ETABS wall, slab and deck properties, as shell sections."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from femrs.importers.etabs.materials import Materials
from femrs.importers.etabs.records import Record, Records
from femrs.importers.import_log import ImportLog

_HARMLESS_KEYWORDS = re.compile(
    r"NOT.*|.*STUD.*|DECK.*|SLABRIBPARALLEL.*|V[12]3MOD|.*RIGIDZONE.*|COLOR|PLATETYPE|MATERIAL|TB"
)
_MODIFIER_KEYWORDS = {f"{name}MOD" for name in ("F11", "F22", "F12", "M11", "M22", "M12", "M", "W")}
_MIN_MODIFIER = 1e-6  # replaces an in-plane modifier of zero, which femrs does not accept


@dataclass(frozen=True)
class ShellSection:
    """A wall, slab or deck property."""

    record: Record
    material: str
    thickness: float
    weight: float  # per unit area
    mass: float  # per unit area
    bending: float  # the bending stiffness over that of a solid plate of `thickness`; 0 for a membrane
    in_plane: float = 1.0  # the same ratio for the in-plane stiffness; 0 for a plate
    one_way: bool = False

    @property
    def is_drop_panel(self) -> bool:
        """Whether it is a drop panel or a stiff panel, which replaces the slab in which it lies."""
        return self.record.read_word("SLABTYPE") in ("DROP", "STIFF")

    def read_modifier(self, area: Record, name: str) -> float:
        """Return the product of the section's and the area's modifier, such as "F11", "M" (mass) or "W" (weight)."""
        return self.record.read_nonnegative(f"{name}MOD", 1.0) * area.read_nonnegative(f"PROPMOD{name}", 1.0)

    def build_entry(self, area: Record, is_wall: bool, log: ImportLog) -> dict[str, Any]:
        """Return the entry in the `sections` table for an area, with its stiffness modifiers."""
        f11, f22, f12 = (
            max(self.in_plane * self.read_modifier(area, name), _MIN_MODIFIER) for name in ("F11", "F22", "F12")
        )
        m11, m22, m12 = (self.read_modifier(area, name) for name in ("M11", "M22", "M12"))
        angle = area.read_number("ANG", 0.0) % 180
        if f11 != f22 and is_wall and angle in (0, 90):
            horizontal, vertical = (f22, f11) if angle else (f11, f22)
            factors = {"horizontal": horizontal, "vertical": vertical, "shear": f12}
        else:
            factors = {"membrane": (f11 + f22) / 2, "shear": 2 * f12 / (f11 + f22)}
            if f11 != f22:
                log.add_approximation("Unequal f11 and f22 modifiers of a floor are replaced by their mean", area.line)
        bending_modifier = fmean([m11, m22])
        factors["bending"] = self.bending * bending_modifier
        if self.bending:
            if not m11 == m22 == m12:
                text = "Unequal m11, m22 and m12 modifiers are all replaced by the mean of m11 and m22"
                log.add_approximation(text, area.line)
            if "THICK" not in self.record.read_word("MODELINGTYPE") + self.record.read_word("PLATETYPE"):
                log.add_approximation(
                    "Thin shells deform in shear too, which matters only if they are thick", area.line
                )
            elif {self.read_modifier(area, name) for name in ("V13", "V23")} != {bending_modifier}:
                log.add_approximation("Thick shells use their bending modifier in place of v13 and v23", area.line)
        entry = {"shape": "shell", "material": self.material, "thickness": self.thickness}
        return entry | {"factors": {name: value for name, value in factors.items() if value != 1}}


class ShellSections:
    """Reads each wall, slab or deck property when it is first used."""

    def __init__(self, records: Records, materials: Materials, log: ImportLog) -> None:
        self._defined = records.get_table("SHELLPROP")
        self._materials = materials
        self._log = log
        self._cache: dict[str, ShellSection] = {}

    def read(self, area: Record) -> ShellSection:
        """Return the section that is assigned to an area."""
        record = area.look_up(area.read_text("SECTION"), self._defined, "wall, slab or deck property")
        name = record.get_name()
        if name not in self._cache:
            is_deck = record.read_word("PROPTYPE") == "DECK"
            self._cache[name] = self._read_deck(record) if is_deck else self._read_wall_or_slab(record)
            record.read_keywords |= _MODIFIER_KEYWORDS | {"TYPE"}
            record.log_unread(_HARMLESS_KEYWORDS, self._log)
        return self._cache[name]

    def _read_wall_or_slab(self, record: Record) -> ShellSection:
        kind = record.read_word(record.pick("MODELINGTYPE", "TYPE"), "SHELL")
        if not kind.startswith(("SHELL", "MEMBRANE", "PLATE")):
            problem = f"femrs has no {kind[:40].lower()} shells. In ETABS, make this property Shell-Thin or Membrane."
            raise record.make_error(problem)
        material = self._materials.read(record)
        thickness = record.read_positive(record.pick("SLABTHICKNESS", "WALLTHICKNESS", "TM"))
        mean_thickness = thickness
        bending = 0.0 if kind == "MEMBRANE" else (record.read_positive("TB", thickness) / thickness) ** 3
        slab_type = record.read_word("SLABTYPE")
        if slab_type in ("RIBBED", "WAFFLE"):
            mean_thickness, inertia = _compute_ribbed_slab(record, thickness, slab_type == "WAFFLE")
            bending *= 12 * inertia / thickness**3
            if bending:
                text = "A ribbed or waffle slab is modelled as its topping"
                self._log.add_approximation(
                    f"{text}, with the mean bending stiffness of its two directions", record.line
                )
        return ShellSection(
            record,
            material.name,
            thickness,
            weight=mean_thickness * material.weight,
            mass=mean_thickness * material.mass,
            bending=bending,
            in_plane=0.0 if kind == "PLATE" else 1.0,
            one_way=record.read_flag(record.pick("ONEWAYLOADDIST", "ONEWAY")),
        )

    def _read_deck(self, record: Record) -> ShellSection:
        """Return a deck as a membrane, as thick as the concrete above the ribs, or as the sheet if it is unfilled."""
        kind = record.read_word("DECKTYPE", "FILLED")
        sheet_weight = record.read_nonnegative(record.pick("DECKUNITWEIGHT", "WEIGHT"), 0.0)
        if kind == "UNFILLED":
            material = self._materials.read(record, "DECKMATERIAL")
            thickness = record.read_positive(record.pick("DECKSHEARTHICKNESS", "SHEARTHICKNESS"))
            concrete_depth = 0.0
        else:
            material = self._materials.read(record, "CONCMATERIAL")
            thickness = concrete_depth = record.read_positive(record.pick("DECKSLABDEPTH", "SLABDEPTH"))
        if kind == "FILLED":
            top_width = record.read_nonnegative(record.pick("DECKRIBWIDTHTOP", "RIBWIDTH"))
            rib_width = (top_width + record.read_nonnegative("DECKRIBWIDTHBOTTOM", top_width)) / 2
            rib_fraction = rib_width / record.read_positive(record.pick("DECKRIBSPACING", "RIBSPACING"))
            concrete_depth += rib_fraction * record.read_nonnegative(record.pick("DECKRIBDEPTH", "RIBDEPTH"))
        record.read_keywords |= {"MODELINGTYPE", "CONCMATERIAL", "SLABDEPTH", "RIBDEPTH", "RIBWIDTH", "RIBSPACING"}
        weight = concrete_depth * material.weight + sheet_weight
        mass = concrete_depth * material.mass + sheet_weight / self._materials.gravity
        return ShellSection(record, material.name, thickness, weight, mass, bending=0.0, one_way=True)


def _compute_ribbed_slab(record: Record, topping: float, is_waffle: bool) -> tuple[float, float]:
    """Return the thickness of a solid slab of equal weight, and the mean inertia per unit width of both directions."""
    depth = max(record.read_positive("OVERALLDEPTH") - topping, 0.0)
    top_width = record.read_positive("SLABRIBWIDTHTOP")
    rib_width = (top_width + record.read_nonnegative("SLABRIBWIDTHBOTTOM", top_width)) / 2
    spacing1 = record.read_positive(record.pick("SLABRIBSPACING", "SLABRIBSPACING1"))
    spacing2 = record.read_positive("SLABRIBSPACING2", spacing1)
    rib_fractions = [min(rib_width / spacing1, 1.0), min(rib_width / spacing2, 1.0) if is_waffle else 0.0]
    inertias = [
        (topping**3 + fraction * depth**3) / 12
        + topping * fraction * depth / (topping + fraction * depth) * (topping + depth) ** 2 / 4
        for fraction in rib_fractions
    ]
    void_fraction = math.prod(1 - fraction for fraction in rib_fractions)
    return topping + depth * (1 - void_fraction), fmean(inertias)
