"""The grid points and coordinate systems of a Nastran deck."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.mesh.deck import GLOBAL_AXES, Deck, SourceLine, build_axes
from femrs.importers.mesh.nastran_text import Card

_MAX_SYSTEM_DEPTH = 100  # of coordinate systems that are defined in terms of others

# The indices of the fields of GRID and GRDSET.
_POSITION_SYSTEM = 1  # CP
_COORDINATES = 2  # X1, X2 and X3
_DISPLACEMENT_SYSTEM = 5  # CD
_RESTRAINTS = 6  # PS


class CoordinateSystem(NamedTuple):
    """A coordinate system, with its origin and the rows of its axes in basic coordinates."""

    kind: str  # "R" for rectangular, "C" for cylindrical or "S" for spherical
    origin: Array
    axes: Array

    def convert_to_basic(self, coordinates: Array) -> Array:
        """Return the basic coordinates of a point that is given in this system, with angles in degrees."""
        if self.kind == "C":
            radius, azimuth, z = coordinates
            azimuth = np.radians(azimuth)
            coordinates = np.array([radius * np.cos(azimuth), radius * np.sin(azimuth), z])
        elif self.kind == "S":
            polar, azimuth = np.radians(coordinates[1:])
            direction = np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])
            coordinates = coordinates[0] * direction
        return self.origin + coordinates @ self.axes

    def compute_axes_at(self, point: Array) -> Array:
        """Return the rows of the system's local axes at a point that is given in basic coordinates."""
        if self.kind == "R":
            return self.axes
        x, y, z = self.axes @ (point - self.origin)
        azimuth = np.arctan2(y, x)
        radial = np.array([np.cos(azimuth), np.sin(azimuth), 0])
        tangential = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
        axial = GLOBAL_AXES[2]
        rows = [radial, tangential, axial]
        if self.kind == "S":
            polar = np.arctan2(np.hypot(x, y), z)
            sine, cosine = np.sin(polar), np.cos(polar)
            rows = [sine * radial + cosine * axial, cosine * radial - sine * axial, tangential]
        return np.array(rows) @ self.axes


class GridPoints:
    """The grid points of a deck and their displacement axes. Creating it adds them to the deck as nodes."""

    def __init__(self, cards: list[Card], deck: Deck) -> None:
        self.deck = deck
        self.node_by_id: dict[int, int] = {}
        self._grid_cards: dict[int, Card] = {}
        self._system_cards: dict[int, tuple[Card, int]] = {}  # the card, and the index of the system's first field
        self._systems = {0: CoordinateSystem("R", np.zeros(3), GLOBAL_AXES)}
        blank_card = Card("", [], SourceLine("", 0, ""))
        self._defaults = next((card for card in cards if card.name == "GRDSET"), blank_card)

        for card in cards:
            if card.name == "GRID":
                if self._grid_cards.setdefault(card.parse_integer(0), card).fields != card.fields:
                    problem = f"GRID {card.get_text(0)} is defined twice, with different values. Remove one definition."
                    raise card.line.make_error(problem)
            elif re.fullmatch("CORD[12][RCS]", card.name):
                self._system_cards[card.parse_integer(0)] = card, 0
                if card.name.startswith("CORD1") and card.get_text(4):  # one card may define two systems
                    self._system_cards[card.parse_integer(4)] = card, 4
        for grid_id, card in self._grid_cards.items():
            self.node_by_id[grid_id] = deck.add_node(str(grid_id), self._compute_position(card, 0))
        for grid_id, card in self._grid_cards.items():
            restraint_card = card if card.get_text(_RESTRAINTS) else self._defaults
            if restraint_card.get_text(_RESTRAINTS):
                node = self.node_by_id[grid_id]
                deck.restrain(node, restraint_card.parse_dofs(_RESTRAINTS), card.line, self.compute_node_axes(node))

    def find_node(self, card: Card, index: int) -> int:
        """Return the node whose grid ID is in a field of a card."""
        try:
            return self.node_by_id[card.parse_integer(index)]
        except KeyError:
            problem = f"there is no GRID {card.get_text(index)}. Define it, or correct the number."
            raise card.line.make_error(problem) from None

    def find_listed_nodes(self, card: Card, first_index: int) -> list[int]:
        """Return the nodes whose grid IDs a card lists from a field onward."""
        return [self.node_by_id[grid_id] for grid_id in card.parse_id_list(first_index, self.node_by_id, "GRID")]

    def compute_node_axes(self, node: int) -> Array:
        """Return the rows of the axes in which a node's displacements, restraints and springs are given."""
        card = self._grid_cards[int(self.deck.node_names[node])]
        system_id = card.parse_integer(_DISPLACEMENT_SYSTEM, self._defaults.parse_integer(_DISPLACEMENT_SYSTEM, 0))
        return self.compute_system_axes(max(system_id, 0), node, card.line)

    def compute_system_axes(self, system_id: int, node: int, line: SourceLine) -> Array:
        """Return the rows of a coordinate system's axes at a node."""
        if not system_id:
            return GLOBAL_AXES
        return self.find_system(system_id, line).compute_axes_at(np.array(self.deck.xyz[node]))

    def find_system(self, system_id: int, line: SourceLine, depth: int = 0) -> CoordinateSystem:
        """Return a coordinate system, which is built on first use. `line` is the line that refers to it."""
        if system_id in self._systems:
            return self._systems[system_id]
        if system_id not in self._system_cards:
            raise line.make_error(f"coordinate system {system_id} is not defined. Add a CORD1 or CORD2 card for it.")
        if depth > _MAX_SYSTEM_DEPTH:
            raise line.make_error(f"coordinate system {system_id} is defined in terms of itself. Correct its card.")
        card, first = self._system_cards[system_id]
        if card.name.startswith("CORD2"):
            reference = self.find_system(card.parse_integer(1, 0), card.line, depth + 1)
            points = np.array([reference.convert_to_basic(card.parse_vector(index)) for index in (2, 5, 8)])
        else:
            grids = [self._grid_cards.get(card.parse_integer(first + offset)) for offset in (1, 2, 3)]
            points = np.array([self._compute_position(grid, depth + 1) if grid else [np.nan] * 3 for grid in grids])
        origin, z_point, xz_point = points
        z_x_y = build_axes(z_point - origin, xz_point - origin)
        if z_x_y is None:
            problem = f"the points of coordinate system {system_id} are missing or lie in a line. Correct the points."
            raise card.line.make_error(problem)
        self._systems[system_id] = CoordinateSystem(card.name[-1], origin, z_x_y[[1, 2, 0]])
        return self._systems[system_id]

    def _compute_position(self, card: Card, depth: int) -> list[float]:
        """Return the basic coordinates of a GRID card."""
        xyz = card.parse_reals(_COORDINATES, 3)
        system_id = card.parse_integer(_POSITION_SYSTEM, self._defaults.parse_integer(_POSITION_SYSTEM, 0))
        if not system_id:
            return xyz
        return self.find_system(system_id, card.line, depth).convert_to_basic(np.array(xyz)).tolist()
