"""The materials and properties of a Nastran deck. Axis 2 in femrs is a bar's y axis, so Nastran's I1 is I33."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from femrs.importers.mesh import shapes
from femrs.importers.mesh.deck import Deck
from femrs.importers.mesh.nastran_text import Card

PROPERTY_CARDS = {"PBAR", "PBARL", "PBEAM", "PBEAML", "PROD", "PTUBE", "PSHELL"}
_STATION_MARKS = ("YES", "YESA", "NO")  # the stress output options, one of which starts each station of a PBEAM

# The section library of PBARL and PBEAML. The arguments of each function are DIM1, DIM2 and so on.
_SECTION_LIBRARY: dict[str, Callable[..., shapes.DeckSection]] = {
    "ROD": lambda r: shapes.build_circle(r),
    "TUBE": lambda outer, inner: shapes.build_circle(outer, outer - inner),
    "TUBE2": lambda outer, wall: shapes.build_circle(outer, wall),
    "BAR": lambda b, h: shapes.build_rectangle(h, b),
    "BOX": lambda b, h, flange, web: shapes.build_plated("box", h, b, flange, web),
    "BOX1": lambda b, h, top, bottom, right, left: shapes.build_box(h, b, (bottom, top), (left, right)),
    "I": lambda h, b1, b2, web, t1, t2: shapes.build_i_section(h, web, (b1, t1), (b2, t2)),
    "I1": lambda b, web, clear, h: shapes.build_plated("I", h, b + web, (h - clear) / 2, web),
    "CHAN": lambda b, h, web, flange: shapes.build_plated("channel", h, b, flange, web),
    "CHAN1": lambda b, web, clear, h: shapes.build_plated("channel", h, b + web, (h - clear) / 2, web),
    "CHAN2": lambda leg, base, h, b: shapes.build_from_plates(
        [(0, h, 0, leg), (0, h, b - leg, b), (0, base, leg, b - leg)]
    ),
    "T": lambda b, h, flange, web: shapes.build_plated("tee", h, b, flange, web),
    "T1": lambda h, b, flange, web: shapes.build_from_plates([(-h / 2, h / 2, 0, flange), (-web / 2, web / 2, -b, 0)]),
    "T2": lambda b, h, flange, web: shapes.build_i_section(h, web, (b, flange), (0, 0)),
    "L": lambda b, h, flat, upright: shapes.build_angle(h, b, flat, upright),
    "H": lambda clear, flanges, h, web: shapes.build_plated("I", clear + flanges, h, flanges / 2, web)._replace(
        rotation=90
    ),
    "Z": lambda b, web, clear, h: shapes.build_from_plates(
        [(-h / 2, h / 2, 0, web), (clear / 2, h / 2, -b, 0), (-h / 2, -clear / 2, web, web + b)]
    ),
    "CROSS": lambda arms, web, h, t: shapes.build_from_plates(
        [(-h / 2, h / 2, 0, web), (-t / 2, t / 2, -arms / 2, 0), (-t / 2, t / 2, web, web + arms / 2)]
    ),
}
_SHAPES_WITH_SHEAR_CENTER_OFFSET = ("CHAN", "CHAN1", "CHAN2", "T", "T1", "T2", "L")

_ShapeAndMass = tuple[shapes.DeckSection | None, float]  # with the nonstructural mass per length


class BarProperty(NamedTuple):
    """The values of a property that apply to each bar, and are not part of a femrs section."""

    principal_angle: float = 0.0  # degrees from the bar's axes to the section's principal axes
    nonstructural_mass: float = 0.0  # per length
    is_round: bool = False


class PropertyReader:
    """Adds materials and sections to the deck. `mass_factor` is PARAM WTMASS, which scales every mass."""

    def __init__(self, deck: Deck, mass_factor: float) -> None:
        self.deck = deck
        self.mass_factor = mass_factor
        self.bar_properties: dict[str, BarProperty] = {}

    def read_material(self, card: Card) -> None:
        """Read a MAT1, in which any one of E, G and NU may be blank."""
        E = card.parse_real(1)
        G = card.parse_real(2)
        nu = card.parse_real(3) if card.get_text(3) else None
        if not G and nu is None:
            self.deck.log_approximation(
                "A MAT1 with neither G nor NU gets NU = 0, so its G is E/2 and not 0", card.line
            )
        if card.parse_real(7):
            self.deck.log_warning("the damping (GE) of materials", card.line)
        name = _parse_name(card, 0)
        self.deck.add_material(name, E or 2 * G * (1 + (nu or 0)), nu, card.parse_real(4) * self.mass_factor, G)

    def read_property(self, card: Card) -> None:
        """Read one of the `PROPERTY_CARDS` as a section."""
        name = _parse_name(card, 0)
        if card.name == "PSHELL":
            self._read_pshell(card, name)
            return
        readers = {
            "PROD": self._read_prod,
            "PTUBE": self._read_ptube,
            "PBAR": self._read_pbar,
            "PBEAM": self._read_pbeam,
            "PBARL": self._read_library_section,
            "PBEAML": self._read_library_section,
        }
        shape, nonstructural_mass = readers[card.name](card)
        if shape:
            self.add_bar_section(name, _parse_name(card, 1), shape, nonstructural_mass)
        else:
            self.deck.log_omission(f"{card.name} {name}, whose shape is not supported; fill it in", card.line)

    def add_bar_section(self, name: str, material: str, shape: shapes.DeckSection, nonstructural_mass: float) -> None:
        """Add a frame section, and keep the values that its bars will need."""
        self.deck.add_section(name, material, shape.table)
        self.bar_properties[name] = BarProperty(shape.rotation, nonstructural_mass * self.mass_factor, shape.is_round)

    def _read_prod(self, card: Card) -> _ShapeAndMass:
        area, torsion = card.parse_reals(2, 2)
        return shapes.build_bar(area, torsion), card.parse_real(5)

    def _read_ptube(self, card: Card) -> _ShapeAndMass:
        diameter = card.parse_real(2)
        outer = (diameter + card.parse_real(5, diameter)) / 4  # the mean radius of the two ends
        inner = max(outer - (card.parse_real(3) or outer), 0)
        return shapes.build_bar(np.pi * (outer**2 - inner**2), np.pi * (outer**4 - inner**4) / 2), card.parse_real(4)

    def _read_pbar(self, card: Card) -> _ShapeAndMass:
        area, i1, i2, torsion, nonstructural_mass = card.parse_reals(2, 5)
        i12 = card.parse_real(18)
        # Nastran ignores the shear factors K1 and K2 of a section with a product of inertia.
        shear_areas = [] if i12 else [factor * area for factor in card.parse_reals(16, 2)]
        return shapes.build_general(area, i1, i2, i12, torsion, *shear_areas), nonstructural_mass

    def _read_pbeam(self, card: Card) -> _ShapeAndMass:
        stations = {0.0: card.parse_reals(2, 6)}
        index = 8 if card.get_text(8) in _STATION_MARKS else 16  # the line of stress recovery points is optional
        while card.get_text(index) in _STATION_MARKS:
            stations[card.parse_real(index + 1)] = card.parse_reals(index + 2, 6, np.nan)
            index += 16 if card.get_text(index) == "YES" else 8
        area, i1, i2, i12, torsion, nonstructural_mass = self._average_stations(stations, card)
        if any(card.parse_real(index + offset) for offset in (2, 3, 4, 5, *range(8, 16))):
            self.deck.log_warning("the neutral axis offsets, mass offsets and shear relief of PBEAM", card.line)
        shear_areas = [factor * area for factor in card.parse_reals(index, 2, 1.0)]
        return shapes.build_general(area, i1, i2, i12, torsion, *shear_areas), nonstructural_mass

    def _read_library_section(self, card: Card) -> _ShapeAndMass:
        """Read a PBARL or PBEAML."""
        kind = card.get_text(3)
        if kind not in _SECTION_LIBRARY:
            return None, 0
        build_shape = _SECTION_LIBRARY[kind]
        size_count = build_shape.__code__.co_argcount
        value_count = size_count + 1  # the nonstructural mass follows the sizes
        stations = {0.0: card.parse_reals(8, value_count)}
        positive_count = 1 if kind == "TUBE" else size_count  # a tube's inner radius may be zero
        if not all(size > 0 for size in stations[0.0][:positive_count]):
            raise card.line.make_error(f"a {kind} needs {size_count} sizes above zero, on the card's second line.")
        if card.name == "PBEAML":
            station_length = value_count + 2  # each further station starts with an output option and its position
            for index in range(8 + value_count, len(card.fields), station_length):
                if any(card.fields[index : index + station_length]):
                    stations[card.parse_real(index + 1, 1.0)] = card.parse_reals(index + 2, value_count, np.nan)
        *sizes, nonstructural_mass = self._average_stations(stations, card)
        if card.name == "PBEAML" and kind in _SHAPES_WITH_SHEAR_CENTER_OFFSET:
            self.deck.log_warning(f"the offset from shear center to centroid of a PBEAML {kind}", card.line)
        return build_shape(*sizes), nonstructural_mass

    def _average_stations(self, stations: dict[float, list[float]], card: Card) -> list[float]:
        """Return the mean of each value along a beam, from the values at relative positions along it.

        A blank value (NaN) at the last station is that of the first, and one in between is interpolated from the ends.
        """
        positions = np.array(sorted(stations))
        values = np.array([stations[position] for position in sorted(stations)])
        values[-1] = np.where(np.isnan(values[-1]), values[0], values[-1])
        values = np.where(np.isnan(values), values[0] + positions[:, None] * (values[-1] - values[0]), values)
        if (values == values[0]).all():
            return values[0].tolist()
        self.deck.log_approximation(f"A tapered {card.name} has its mean section along its whole length", card.line)
        return (np.trapezoid(values, positions, axis=0) / np.ptp(positions)).tolist()

    def _read_pshell(self, card: Card, name: str) -> None:
        deck = self.deck
        membrane_material = _parse_optional_name(card, 1)
        bending_material = _parse_optional_name(card, 3)
        if bending_material == "-1" or not (membrane_material or bending_material):
            deck.log_omission(f"PSHELL {name}, which is for plane strain or has no material; fill it in", card.line)
            return
        shape: dict[str, Any] = {"shape": "shell", "thickness": card.parse_real(2)}
        bending_factor = card.parse_real(4, 1.0) if bending_material else 0
        if not membrane_material:
            deck.log_approximation("A PSHELL with no MID1 is also given the stiffness of MID2 in its plane", card.line)
        elif bending_material and bending_material != membrane_material:
            membrane_modulus = deck.materials.get(membrane_material, {}).get("E")
            bending_modulus = deck.materials.get(bending_material, {}).get("E")
            if membrane_modulus and bending_modulus:
                bending_factor *= bending_modulus / membrane_modulus
            deck.log_approximation("A PSHELL has one material, MID1, with bending scaled to the E of MID2", card.line)
        if bending_material and not card.get_text(5):
            deck.log_approximation("A PSHELL with no MID3 still deforms in transverse shear", card.line)
        if card.get_text(10):
            deck.log_warning("the coupling of membrane and bending (MID4)", card.line)
        if bending_factor != 1:
            shape["factors"] = {"bending": bending_factor}
        if card.parse_real(7):
            shape["added_mass"] = card.parse_real(7) * self.mass_factor
        deck.add_section(name, membrane_material or bending_material, shape)


def _parse_name(card: Card, index: int) -> str:
    """Return the ID in a field as the name of a material or section."""
    return str(card.parse_integer(index))


def _parse_optional_name(card: Card, index: int) -> str:
    return "" if card.get_text(index) in ("", "0") else _parse_name(card, index)
