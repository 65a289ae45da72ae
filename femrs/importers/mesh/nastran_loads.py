"""The supports and static loads that a Nastran deck's subcases select. A load case is named by its set's number."""

from __future__ import annotations

import re

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import listed
from femrs.importers.geometry import area_shares
from femrs.importers.mesh.deck import GLOBAL, Cell, Deck, Line
from femrs.importers.mesh.nastran_grids import Grids
from femrs.importers.mesh.nastran_text import Card

_SUPPORTS = ("SPC", "SPC1", "SPCADD")
_LOADS = ("LOAD", "FORCE", "MOMENT", "FORCE1", "MOMENT1", "FORCE2", "MOMENT2", "GRAV", "SPCD")
_PRESSURES = ("PLOAD", "PLOAD1", "PLOAD2", "PLOAD4")
CASE_CARDS = {*_SUPPORTS, *_LOADS, *_PRESSURES}
_SELECTION = re.compile(
    r"\s*(SPC|LOAD|TITLE|K2GG|M2GG|B2GG|STATSUB|TEMP\w*|DEFORM)\s*(?:\(\w*\))?\s*=\s*(.*?)\s*$", re.IGNORECASE
)


def read_cases(deck: Deck, control: list[Line], cards: list[Card], grids: Grids, cells: dict[int, Cell]) -> None:
    asked: dict[str, list[Card]] = {}
    for line in control:
        if found := _SELECTION.match(line.text.partition("$")[0][:200]):
            asked.setdefault(found[1].upper(), []).append(Card(found[1], [found[2]], line))
    deck.title = asked["TITLE"][0].text(0) if "TITLE" in asked else ""
    for word in sorted(asked.keys() - {"SPC", "LOAD", "TITLE"}):
        deck.warn(word, asked[word][0].at)
    reader = _Cases(deck, grids, cells)
    supports, loads = _sets(cards, _SUPPORTS), _sets(cards, _LOADS + _PRESSURES)

    chosen = _chosen(asked.get("SPC", []), supports, "SPC", deck)
    if "SPC" in asked and chosen[1:]:
        deck.warn(f"SPC sets {listed(chosen[1:])}; every case has set {chosen[0]}", asked["SPC"][-1].at)
        chosen = chosen[:1]
    for number in chosen:
        for card in supports.get(number, ()):
            added = (
                [card.whole(at) for at in range(1, len(card.fields)) if card.text(at)] if card.name == "SPCADD" else []
            )
            for one in [card] if not added else (one for other in added for one in supports.get(other, ())):
                reader.support(one)
    for number in _chosen(asked.get("LOAD", []), loads, "LOAD", deck):
        for card in loads.get(number, ()):
            if card.name != "LOAD":
                reader.load(str(number), card, 1.0)
            for at in range(2, len(card.fields), 2) if card.name == "LOAD" else ():
                if card.text(at + 1) and card.whole(at + 1) not in loads:
                    deck.warn(f"load set {card.whole(at + 1)}, which holds no load that is read", card.at)
                for one in loads.get(card.whole(at + 1, 0), ()):
                    reader.load(str(number), one, card.real(1) * card.real(at))


def _sets(cards: list[Card], names: tuple[str, ...]) -> dict[int, list[Card]]:
    found: dict[int, list[Card]] = {}
    for card in cards:
        if card.name in names:
            found.setdefault(card.whole(0), []).append(card)
    return found


def _chosen(asked: list[Card], sets: dict[int, list[Card]], word: str, deck: Deck) -> list[int]:
    """Those that the subcases select, or failing that all which no other set takes in."""
    parts = {
        number: {card.whole(at, 0) for card in cards if card.name in ("LOAD", "SPCADD") for at in _members(card)}
        for number, cards in sets.items()
    }
    if not asked:
        within = set[int]().union(*parts.values())
        chosen = [number for number in sets if number not in within]
        if chosen:
            deck.account.note(f"No subcase selects by {word} =, so all such sets are taken: {listed(chosen)}")
        return chosen
    chosen = list(dict.fromkeys(card.whole(0) for card in asked))
    for card in asked:
        if card.whole(0) and card.whole(0) not in sets:
            deck.omit(f"{word} = {card.whole(0)}, a set with no card that is read", card.at)
    used = {*chosen, *(one for number in chosen for one in parts.get(number, ()))}
    for number in sorted(sets.keys() - used):
        deck.omit(f"{word} sets that no subcase selects", sets[number][0].at)
    return chosen


def _members(card: Card) -> range:
    return range(3, len(card.fields), 2) if card.name == "LOAD" else range(1, len(card.fields))


class _Cases:
    def __init__(self, deck: Deck, grids: Grids, cells: dict[int, Cell]) -> None:
        self.deck, self.grids, self.cells = deck, grids, cells

    def support(self, card: Card) -> None:
        deck, grids = self.deck, self.grids
        if card.name == "SPC1" and (dofs := card.dofs(1)):
            for number in card.among(2, grids.place, "GRID"):
                deck.hold(grids.place[number], dofs, card.at, grids.axes(grids.place[number]))
        for at in (1, 4) if card.name == "SPC" else ():
            if card.text(at) and card.dofs(at + 1):
                deck.hold(node := grids.node(card, at), card.dofs(at + 1), card.at, grids.axes(node))
                if card.real(at + 2):
                    deck.warn("prescribed displacements that are not zero; those DOFs are simply held", card.at)

    def load(self, case: str, card: Card, scale: float) -> None:
        if card.name.startswith(("FORCE", "MOMENT")):
            vector = scale * self.vector(card, node := self.grids.node(card, 1))
            self.deck.add_force(case, node, vector * (card.name[0] == "F"), vector * (card.name[0] == "M"))
        elif card.name == "GRAV":
            acceleration = scale * card.real(2) * card.vector(3) @ self.grids.system(card.whole(1, 0), card.at).axes
            self.deck.accelerate(case, self.deck.cells, acceleration, card.at)
            for node, mass in self.deck.masses.items():
                self.deck.add_force(case, node, mass[:3] * acceleration)
        elif card.name == "PLOAD":
            nodes = [self.grids.node(card, at) for at in range(2, 6 if card.whole(5, 0) else 5)]
            shares, normal = area_shares(np.array([self.deck.xyz[node] for node in nodes]))
            for node, share in zip(nodes, shares, strict=True):
                self.deck.add_force(case, node, scale * card.real(1) * share * normal)
        elif card.name == "PLOAD1":
            self.line_load(case, card, scale)
        elif card.name in ("PLOAD2", "PLOAD4"):
            self.pressure(case, card, scale)
        else:
            self.deck.warn("prescribed displacements (SPCD)" if card.name == "SPCD" else card.name, card.at)

    def vector(self, card: Card, node: int) -> Array:
        if card.name[-1] not in "12":
            return card.real(3) * card.vector(4) @ self.grids.axes_of(card.whole(2, 0), node, card.at)
        points = np.array([self.deck.xyz[self.grids.node(card, 3 + at)] for at in range(2 * int(card.name[-1]))])
        spans = points[1::2] - points[::2]
        direction = spans[0] if len(spans) == 1 else np.cross(*spans)
        return card.real(2) * direction / (np.linalg.norm(direction) or 1)

    def line_load(self, case: str, card: Card, scale: float) -> None:
        cell, kind = self.cells.get(card.whole(1)), re.fullmatch("F([XYZ])(E?)", card.text(2))
        if cell and kind and len(cell.nodes) == 2 and (length := float(np.linalg.norm(self.deck.span(cell)))):
            reach = length if card.text(3).startswith("LE") else 1
            uniform = card.real(4) == 0 and card.real(6) > 0.9999 * reach and card.real(5) == card.real(7)
            axes = self.deck.axes_of(cell, cell.guide[:3] if cell.guide else np.zeros(3)) if kind[2] else GLOBAL
            if uniform and axes is not None:
                direction = axes["XYZ".index(kind[1])]
                projected = card.text(3).endswith("PR") and not kind[2]
                share = np.linalg.norm(np.cross(direction, self.deck.span(cell))) / length if projected else 1
                return cell.load(case, scale * card.real(5) * share * direction)
        return self.deck.warn("PLOAD1 other than a uniform force along a whole bar", card.at)

    def pressure(self, case: str, card: Card, scale: float) -> None:
        """It acts along the shell's normal, unless a direction is given."""
        deck, direction = self.deck, np.array([0, 0, 0, -1.0])
        if card.name == "PLOAD2":
            values, listing = [card.real(1)], card.fields[2:]
        else:
            values = [card.real(2 + at, card.real(2)) for at in range(4)]
            listing = [card.text(1), "THRU", card.text(7) if card.text(6) == "THRU" else card.text(1)]
        shells = [self.cells[one] for one in Card("", listing, card.at).among(0, self.cells, "shell")]
        if (
            not shells
            or any(len(cell.nodes) < 3 for cell in shells)
            or (card.text(12) == "LINE" and card.name == "PLOAD4")
        ):
            return deck.warn(f"{card.name} that is not on the face of a shell", card.at)
        for cell in shells:
            if card.name == "PLOAD4" and (given := card.vector(9)).any():
                direction = given / np.linalg.norm(given) @ self.grids.axes_of(card.whole(8, 0), cell.nodes[0], card.at)
            if len(set(own := values[: len(cell.nodes)])) > 1:
                deck.approximated("A pressure that varies over a shell is taken at its mean", card.at)
            cell.load(case, scale * np.mean(own) * direction)
        return None
