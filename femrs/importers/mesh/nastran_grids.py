"""A Nastran deck's grid points and coordinate systems."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.mesh.deck import GLOBAL, Deck, Line, axes_from
from femrs.importers.mesh.nastran_text import Card

_MOST_CHAINED = 100


class System(NamedTuple):
    kind: str  # R, C or S
    origin: Array
    axes: Array

    def point(self, values: Array) -> Array:
        a, b, c = values
        if self.kind == "C":
            values = np.array([a * np.cos(np.radians(b)), a * np.sin(np.radians(b)), c])
        elif self.kind == "S":
            tilt, around = np.radians([b, c])
            values = a * np.array([np.sin(tilt) * np.cos(around), np.sin(tilt) * np.sin(around), np.cos(tilt)])
        return self.origin + values @ self.axes

    def axes_at(self, point: Array) -> Array:
        if self.kind == "R":
            return self.axes
        x, y, z = self.axes @ (point - self.origin)
        around, tilt = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
        out, along = np.array([[np.cos(around), np.sin(around), 0], [-np.sin(around), np.cos(around), 0]])
        rows = [out, along, GLOBAL[2]]
        if self.kind == "S":
            rows = [np.sin(tilt) * out + np.cos(tilt) * GLOBAL[2], np.cos(tilt) * out - np.sin(tilt) * GLOBAL[2], along]
        return np.array(rows) @ self.axes


class Grids:
    """The grid points in basic coordinates, and the axes in which each moves."""

    def __init__(self, cards: list[Card], deck: Deck) -> None:
        self.deck = deck
        self.place: dict[int, int] = {}
        self._cards: dict[int, Card] = {}
        self._defined: dict[int, tuple[Card, int]] = {}
        self._systems = {0: System("R", np.zeros(3), GLOBAL)}
        self._defaults = next((card for card in cards if card.name == "GRDSET"), Card("", [], Line("", 0, "")))
        for card in cards:
            if card.name == "GRID":
                if self._cards.setdefault(card.whole(0), card).fields != card.fields:
                    raise card.at.error(f"GRID {card.text(0)} is defined twice, differently. Remove one.")
            elif re.fullmatch("CORD[12][RCS]", card.name):
                for first in (0, 4) if card.name[4] == "1" and card.text(4) else (0,):
                    self._defined[card.whole(first)] = card, first
        for number, card in self._cards.items():
            self.place[number] = deck.add_node(str(number), self._position(card, 0))
        for number, card in self._cards.items():
            if card.text(6) or self._defaults.text(6):
                held = (card if card.text(6) else self._defaults).dofs(6)
                deck.hold(self.place[number], held, card.at, self.axes(self.place[number]))

    def node(self, card: Card, index: int) -> int:
        try:
            return self.place[card.whole(index)]
        except KeyError:
            raise card.at.error(f"there is no GRID {card.text(index)}. Define it, or mend the number.") from None

    def axes(self, node: int) -> Array:
        card = self._cards[int(self.deck.names[node])]
        return self.axes_of(max(card.whole(5, self._defaults.whole(5, 0)), 0), node, card.at)

    def axes_of(self, system: int, node: int, at: Line) -> Array:
        return self.system(system, at).axes_at(np.array(self.deck.xyz[node])) if system else GLOBAL

    def _position(self, card: Card, depth: int) -> list[float]:
        xyz = [card.real(2), card.real(3), card.real(4)]
        system = card.whole(1, self._defaults.whole(1, 0))
        return self.system(system, card.at, depth).point(np.array(xyz)).tolist() if system else xyz

    def system(self, number: int, at: Line, depth: int = 0) -> System:
        if number in self._systems:
            return self._systems[number]
        if number not in self._defined or depth > _MOST_CHAINED:
            problem = "is defined by way of itself" if number in self._defined else "is not defined by a CORD1 or CORD2"
            raise at.error(f"coordinate system {number} {problem}. Mend it.")
        card, first = self._defined[number]
        if card.name[4] == "2":
            within = self.system(card.whole(1, 0), card.at, depth + 1)
            points = np.array([within.point(card.vector(index)) for index in (2, 5, 8)])
        else:
            grids = [self._cards.get(card.whole(first + step)) for step in (1, 2, 3)]
            points = np.array([self._position(grid, depth + 1) if grid else [np.nan] * 3 for grid in grids])
        if (axes := axes_from(points[1] - points[0], points[2] - points[0])) is None:
            raise card.at.error(f"the points of coordinate system {number} are missing or in a line. Mend them.")
        self._systems[number] = System(card.name[5], points[0], axes[[1, 2, 0]])
        return self._systems[number]
