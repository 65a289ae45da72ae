"""Nastran's materials and properties. Our axis 2 is a bar's y, so its I1 is our I33."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from femrs.importers.mesh import shapes
from femrs.importers.mesh.deck import Deck
from femrs.importers.mesh.nastran_text import Card

PROPERTY_CARDS = {"PBAR", "PBARL", "PBEAM", "PBEAML", "PROD", "PTUBE", "PSHELL"}
_STATIONS = ("YES", "YESA", "NO")

# The library of PBARL and PBEAML, by its DIM1, DIM2 and so on.
_LIBRARY: dict[str, Callable[..., shapes.Shape]] = {
    "ROD": lambda r: shapes.circle(r),
    "TUBE": lambda outer, inner: shapes.circle(outer, outer - inner),
    "TUBE2": lambda outer, wall: shapes.circle(outer, wall),
    "BAR": lambda b, h: shapes.rect(h, b),
    "BOX": lambda b, h, flange, web: shapes.plated("box", h, b, flange, web),
    "BOX1": lambda b, h, top, bottom, right, left: shapes.box(h, b, (bottom, top), (left, right)),
    "I": lambda h, b1, b2, web, t1, t2: shapes.i_beam(h, web, (b1, t1), (b2, t2)),
    "I1": lambda b, web, clear, h: shapes.plated("I", h, b + web, (h - clear) / 2, web),
    "CHAN": lambda b, h, web, flange: shapes.plated("channel", h, b, flange, web),
    "CHAN1": lambda b, web, clear, h: shapes.plated("channel", h, b + web, (h - clear) / 2, web),
    "CHAN2": lambda leg, base, h, b: shapes.of_plates([(0, h, 0, leg), (0, h, b - leg, b), (0, base, leg, b - leg)]),
    "T": lambda b, h, flange, web: shapes.plated("tee", h, b, flange, web),
    "T1": lambda h, b, flange, web: shapes.of_plates([(-h / 2, h / 2, 0, flange), (-web / 2, web / 2, -b, 0)]),
    "T2": lambda b, h, flange, web: shapes.i_beam(h, web, (b, flange), (0, 0)),
    "L": lambda b, h, flat, upright: shapes.angle(h, b, flat, upright),
    "H": lambda clear, flanges, h, web: shapes.plated("I", clear + flanges, h, flanges / 2, web)._replace(turn=90),
    "Z": lambda b, web, clear, h: shapes.of_plates(
        [(-h / 2, h / 2, 0, web), (clear / 2, h / 2, -b, 0), (-h / 2, -clear / 2, web, web + b)]
    ),
    "CROSS": lambda arms, web, h, t: shapes.of_plates(
        [(-h / 2, h / 2, 0, web), (-t / 2, t / 2, -arms / 2, 0), (-t / 2, t / 2, web, web + arms / 2)]
    ),
}
_OFF_CENTER = ("CHAN", "CHAN1", "CHAN2", "T", "T1", "T2", "L")


class Property(NamedTuple):
    turn: float = 0.0
    line_mass: float = 0.0
    is_round: bool = False


class Properties:
    """`weight` is PARAM WTMASS, which scales every mass."""

    def __init__(self, deck: Deck, weight: float) -> None:
        self.deck, self.weight = deck, weight
        self.known: dict[str, Property] = {}

    def material(self, card: Card) -> None:
        E, G, nu = card.real(1), card.real(2), card.real(3) if card.text(3) else None
        if not G and nu is None:
            self.deck.approximated("A MAT1 with neither G nor NU has NU = 0, and so G = E/2 and not 0", card.at)
        if card.real(7):
            self.deck.warn("the damping (GE) of materials", card.at)
        self.deck.add_material(_name(card, 0), E or 2 * G * (1 + (nu or 0)), nu, card.real(4) * self.weight, G)

    def read(self, card: Card) -> None:
        name = _name(card, 0)
        if card.name == "PSHELL":
            return self.shell(card, name)
        shape, line_mass = getattr(self, card.name.lower().replace("pbeaml", "pbarl"))(card)
        if shape:
            self.add_line(name, _name(card, 1), shape, line_mass)
        else:
            self.deck.omit(f"{card.name} {name}, whose shape femrs lacks; fill it in", card.at)
        return None

    def add_line(self, name: str, material: str, shape: shapes.Shape, line_mass: float) -> None:
        self.deck.add_section(name, material, shape.table)
        self.known[name] = Property(shape.turn, line_mass * self.weight, shape.is_round)

    def prod(self, card: Card) -> tuple[shapes.Shape, float]:
        return shapes.bar(card.real(2), card.real(3)), card.real(5)

    def ptube(self, card: Card) -> tuple[shapes.Shape, float]:
        outer = (card.real(2) + card.real(5, card.real(2))) / 4
        inner = max(outer - (card.real(3) or outer), 0)
        return shapes.bar(np.pi * (outer**2 - inner**2), np.pi * (outer**4 - inner**4) / 2), card.real(4)

    def pbar(self, card: Card) -> tuple[shapes.Shape, float]:
        area, product = card.real(2), card.real(18)
        shear = () if product else (card.real(16) * area, card.real(17) * area)
        return shapes.general(area, card.real(3), card.real(4), product, card.real(5), *shear), card.real(6)

    def pbeam(self, card: Card) -> tuple[shapes.Shape, float]:
        first = [card.real(index) for index in range(2, 8)]
        stations, at = {0.0: first}, 8 if card.text(8) in _STATIONS else 16
        while card.text(at) in _STATIONS:
            stations[card.real(at + 1)] = [card.real(at + 2 + step, np.nan) for step in range(6)]
            at += 16 if card.text(at) == "YES" else 8
        area, i1, i2, product, torsion, line_mass = self.mean(stations, card)
        if any(card.real(at + step) for step in (2, 3, 4, 5, *range(8, 16))):
            self.deck.warn("the offsets of neutral axes and of mass, and the shear relief, of PBEAM", card.at)
        shear = card.real(at, 1.0) * area, card.real(at + 1, 1.0) * area
        return shapes.general(area, i1, i2, product, torsion, *shear), line_mass

    def pbarl(self, card: Card) -> tuple[shapes.Shape | None, float]:
        if not (make := _LIBRARY.get(card.text(3))):
            return None, 0
        count = make.__code__.co_argcount + 1
        stations = {0.0: [card.real(8 + step) for step in range(count)]}
        if not all(size > 0 for size in stations[0.0][: 1 if card.text(3) == "TUBE" else -1]):
            raise card.at.error(f"a {card.text(3)} needs {count - 1} sizes above zero, on the card's second line.")
        for at in range(8 + count, len(card.fields) if card.name == "PBEAML" else 0, count + 2):
            if any(card.fields[at : at + count + 2]):
                stations[card.real(at + 1, 1.0)] = [card.real(at + 2 + step, np.nan) for step in range(count)]
        *sizes, line_mass = self.mean(stations, card)
        if card.name == "PBEAML" and card.text(3) in _OFF_CENTER:
            self.deck.warn(f"the offset from shear center to centroid of a PBEAML {card.text(3)}", card.at)
        return make(*sizes), line_mass

    def mean(self, stations: dict[float, list[float]], card: Card) -> list[float]:
        """Along a tapered beam. A value left out is that of end A, or lies between the ends'."""
        where, values = np.array(sorted(stations)), np.array([stations[one] for one in sorted(stations)])
        values[-1] = np.where(np.isnan(values[-1]), values[0], values[-1])
        values = np.where(np.isnan(values), values[0] + where[:, None] * (values[-1] - values[0]), values)
        if (values == values[0]).all():
            return values[0].tolist()
        self.deck.approximated(f"A tapered {card.name} has its mean section all along", card.at)
        return (np.trapezoid(values, where, axis=0) / np.ptp(where)).tolist()

    def shell(self, card: Card, name: str) -> None:
        deck = self.deck
        membrane, bending = (_name(card, at) if card.text(at) not in ("", "0") else "" for at in (1, 3))
        if bending == "-1" or not (membrane or bending):
            deck.omit(f"PSHELL {name}, which is for plane strain or has no material; fill it in", card.at)
            return
        table: dict[str, Any] = {"shape": "shell", "thickness": card.real(2)}
        factor = card.real(4, 1.0) if bending else 0
        if not membrane:
            deck.approximated("A PSHELL with no MID1 is also given the stiffness of MID2 in its plane", card.at)
        elif bending and bending != membrane:
            own, other = (deck.materials.get(one, {}).get("E") for one in (membrane, bending))
            factor *= other / own if own and other else 1
            deck.approximated("A PSHELL has one material, MID1, with bending scaled to the E of MID2", card.at)
        if bending and not card.text(5):
            deck.approximated("A PSHELL with no MID3 still deforms in transverse shear", card.at)
        if card.text(10):
            deck.warn("the coupling of membrane and bending, MID4", card.at)
        table |= {"factors": {"bending": factor}} if factor != 1 else {}
        table |= {"added_mass": card.real(7) * self.weight} if card.real(7) else {}
        deck.add_section(name, membrane or bending, table)


def _name(card: Card, index: int) -> str:
    return str(card.whole(index))
