"""Nastran decks: bars, shells, springs, masses and rigid elements, named by their numbers."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.mesh import shapes
from femrs.importers.mesh.deck import GLOBAL, Cell, Deck, Line, axes_from
from femrs.importers.mesh.includes import bytes_of
from femrs.importers.mesh.nastran_grids import Grids
from femrs.importers.mesh.nastran_loads import CASE_CARDS, read_cases
from femrs.importers.mesh.nastran_properties import PROPERTY_CARDS, Properties, Property
from femrs.importers.mesh.nastran_text import Card, read_cards
from femrs.inputs.schema.core import END_FORCES

GROUP_COMMENT = "$ femrs group "  # then the number of a SET1, "cells" or "nodes", and the name as JSON

# Each kind of shell: its corners, its nodes, and the fields of its offset and of its first corner's thickness.
_SHELLS = {
    **dict.fromkeys(("CQUAD4", "CQUADR"), (4, 4, 7, 10)),
    **dict.fromkeys(("CTRIA3", "CTRIAR"), (3, 3, 6, 10)),
    "CQUAD8": (4, 8, 15, 10),
    "CTRIA6": (3, 6, 9, 10),
    **dict.fromkeys(("CQUAD", "CQUAD9"), (4, 9, 99, 99)),
    "CSHEAR": (4, 4, 99, 99),
}
_SOLIDS = {"CHEXA", "CPENTA", "CTETRA", "CPYRAM", "CPYRA"}
# These are read along with others, steer the solver, or are for heat or design.
_PASSED = re.compile(
    r"GRID|GRDSET|CORD[12][RCS]|BAROR|BEAMOR|MAT[145]|PBUSH|PELAS|PMASS|PL?SOLID|EIG\w+|SET[13]|MDLPRM"
    r"|NLPARM|NLSTEP|TSTEP\w*|FREQ\d?|DESVAR|DRESP\d|DCON\w+|DV[PMC]REL\d|DOPTPRM|DEQATN|DTABLE|DLINK|DSCREEN"
)
# These change neither the elastic stiffness nor the mass.
_BESIDE = re.compile(
    r"PDAMP\d?|PVISC|TAB\w+|[RT]LOAD\d|DLOAD|DAREA|DELAY|DPHASE|LSEQ|TEMP\w*|DEFORM"
    r"|MAT[ST]\d|[CP]?AERO\w*|SPLINE\d|AE\w+|MKAERO\d|FLFACT|FLUTTER|TRIM|RANDPS|[ABCOQ]SET1?|SUPORT1?|USET1?"
    r"|PLOTEL\d?|MON(PNT|DSP)\d|GUST|RANDT1|CBARAO|DVGRID|[SE]POINT|NOLIN\d|PANLST\d"
)
_SECTIONS = re.compile(r"PCOMPG?|PSHEAR|PBCOMP|PBMSECT|PBRSECT|PLPLANE")
_TO_FILL = re.compile(rf"{_SECTIONS.pattern}|MAT(2|3|8|9|11|12)")
_PARAMETERS = {"LGDISP": "large displacements", "INREL": "inertia relief"}
_PARAMETERS |= dict.fromkeys(("G", "ALPHA1", "ALPHA2"), "damping")
_TECPLOT = re.compile(rb"(?im)^\s*(variables\s*=|zone\b)")


def read(path: Path, deck: Deck) -> None:
    if path.suffix.lower() == ".dat" and _TECPLOT.search(bytes_of(path)[:2000]):
        from femrs.importers.mesh.meshio_reader import read as read_other

        return read_other(path, deck)
    control, cards, comments = read_cards(path, deck)
    asked = _parameters(control)
    reader = _Reader(deck, cards, _weight(asked + cards))
    for card in asked + cards:
        reader.read(card)
    reader.name_groups(cards, comments)
    return read_cases(deck, control, cards, reader.grids, reader.cells)


def _parameters(control: list[Line]) -> list[Card]:
    """Those of the case control."""
    lines = [(re.split(r"[\s,]+", line.text.partition("$")[0].upper().strip()), line) for line in control]
    return [Card("PARAM", words[1:], line) for words, line in lines if words[0] == "PARAM"]


def _weight(cards: list[Card]) -> float:
    return next((card.real(1) for card in cards if card.name == "PARAM" and card.text(0) == "WTMASS"), 1.0)


class _Reader:
    def __init__(self, deck: Deck, cards: list[Card], weight: float) -> None:
        self.deck, self.grids, self.weight = deck, Grids(cards, deck), weight
        self.properties = Properties(deck, self.weight)
        self.cells: dict[int, Cell] = {}
        self.values: dict[tuple[str, int], tuple[Card, int]] = {}  # a scalar's or bush's property, and its field
        self.defaults: dict[str, Card] = {}
        self.defined = {
            card.text(0).lstrip("+0") for card in cards if card.name in PROPERTY_CARDS or _SECTIONS.fullmatch(card.name)
        }
        self.arms: dict[tuple[float, ...], int] = {}
        for card in cards:
            if card.name == "MAT1":
                self.properties.material(card)
            elif card.name in ("BAROR", "BEAMOR"):
                self.defaults[f"C{card.name[:-2]}"] = card
            elif step := {"PELAS": 4, "PMASS": 2, "PBUSH": 8}.get(card.name):
                self.values |= {
                    (card.name, card.whole(at)): (card, at + 1) for at in range(0, 8, step) if card.text(at)
                }
        for card in cards:
            if card.name in PROPERTY_CARDS:
                self.properties.read(card)
        self.readers = {
            **dict.fromkeys(_SHELLS, self.shell),
            **dict.fromkeys(("CBAR", "CBEAM"), self.bar),
            **dict.fromkeys(("CROD", "CTUBE", "CONROD"), self.rod),
            **dict.fromkeys(("CELAS1", "CELAS2", "CMASS1", "CMASS2"), self.scalar),
            "CBUSH": self.bush,
            "CONM2": self.mass,
            "RBE2": self.rbe2,
            "RBAR": self.rbar,
            "RBAR1": self.rbar,
        }

    def read(self, card: Card) -> None:
        name, deck = card.name, self.deck
        if name in self.readers:
            self.readers[name](card)
        elif name in _SOLIDS:
            deck.solids += 1
        elif name == "PARAM":
            self.parameter(card)
        elif name == "EIGRL":
            deck.modes = deck.modes or card.whole(3, 0)
        elif _PASSED.fullmatch(name) or name in PROPERTY_CARDS or name in CASE_CARDS:
            pass
        elif _TO_FILL.fullmatch(name):
            deck.omit(f"{name}; fill in a section or a material for each", card.at)
        elif name.startswith(("CDAMP", "CVISC")):
            deck.warn(f"the dashpots of {name}", card.at)
        elif _BESIDE.fullmatch(name):
            deck.omit(name, card.at)
        else:
            self.leave(card, name, (2, 3) if name.startswith("C") else range(1, len(card.fields)))

    def parameter(self, card: Card) -> None:
        name = card.text(0)
        if name == "COUPMASS" and card.real(1) > 0:
            self.deck.approximated("Mass is lumped at the nodes, in spite of PARAM COUPMASS", card.at)
        elif name == "RESVEC" and card.text(1) == "YES":
            self.deck.omit("PARAM RESVEC; use missing_mass", card.at)
        elif name in _PARAMETERS and card.real(1) * (-1 if name == "INREL" else 1) > 0:
            self.deck.warn(f"{_PARAMETERS[name]}, PARAM {name}", card.at)

    def leave(self, card: Card, what: str, fields: tuple[int, ...] | range) -> None:
        """The nodes that it joins are not merged, which would make a rigid joint of it."""
        self.deck.warn(what, card.at)
        numbers = [int(text) for text in map(card.text, fields) if text.isascii() and text.isdigit() and len(text) < 17]
        self.deck.apart.update(self.grids.place[one] for one in numbers if one in self.grids.place)

    def add(self, card: Card, nodes: list[int], corners: int, section: str) -> Cell:
        if (number := card.whole(0)) in self.cells:
            raise card.at.error(f"element {number} is defined twice. Give each its own number.")
        cell = self.cells[number] = self.deck.add_cell(str(number), nodes, corners, (f"property_{section}",))
        cell.section = section if section in self.defined or card.name == "CONROD" else ""
        return cell

    def shell(self, card: Card) -> None:
        corners, count, offset, thickness = _SHELLS[card.name]
        nodes = [self.grids.node(card, 2 + at) for at in range(count) if at < corners or card.whole(2 + at, 0)]
        cell = self.add(card, nodes, corners, str(card.whole(1, card.whole(0))))
        for edge in range(corners) if corners < len(nodes) < count else ():  # some edges have no middle
            if card.whole(2 + corners + edge, 0):
                self.deck.between[self.grids.node(card, 2 + corners + edge)] = [
                    nodes[edge],
                    nodes[(edge + 1) % corners],
                ]
        if card.text(offset).strip("+-0.E"):
            self.deck.warn("the offsets (ZOFFS) of shells", card.at)
        if any(card.fields[thickness : thickness + corners]) and (base := self.deck.sections.get(cell.section)):
            relative = card.text({"CQUAD8": 16, "CTRIA6": 13}.get(card.name, 9)) == "1"
            own = base.get("thickness", 0)
            sizes = [
                card.real(thickness + at, 1 if relative else own) * (own if relative else 1) for at in range(corners)
            ]
            if min(sizes) != max(sizes):
                self.deck.approximated("A shell with several thicknesses has their mean", card.at)
            if (mean := float(f"{np.mean(sizes):.6g}")) != own:
                cell.section += f"_t{mean:g}"
                self.deck.sections[cell.section] = base | {"thickness": mean}

    def line(self, card: Card, nodes: list[int], section: str) -> tuple[Cell, Property]:
        cell, own = self.add(card, nodes, 2, section), self.properties.known.get(section, Property())
        if own.line_mass:
            self.deck.spread_mass(cell, own.line_mass)
        return cell, own

    def rod(self, card: Card) -> None:
        first, section = 2, str(card.whole(1, card.whole(0)))
        if card.name == "CONROD":
            first, section = 1, f"CONROD_{card.whole(3)}_{card.real(4):.9g}_{card.real(5):.9g}_{card.real(7):.9g}"
            self.properties.add_line(section, str(card.whole(3)), shapes.bar(card.real(4), card.real(5)), card.real(7))
        self.line(card, [self.grids.node(card, first), self.grids.node(card, first + 1)], section)

    def towards(self, card: Card, start: int, basic: bool = False) -> Array:
        """A vector in the axes of the first grid, or another grid to point at."""
        if card.text(4).isdigit() and not card.text(5) and not card.text(6):
            return np.subtract(self.deck.xyz[self.grids.node(card, 4)], self.deck.xyz[start])
        return card.vector(4) @ (GLOBAL if basic else self.grids.axes(start))

    def bar(self, card: Card) -> None:
        grids, default = self.grids, self.defaults.get(card.name, card)
        ends = [grids.node(card, 2), grids.node(card, 3)]
        code = card.text(7) or default.text(7)
        code = code if re.fullmatch("[GB][GO][GO]", code) else "GGG"
        towards = self.towards(card if any(card.fields[4:7]) else default, ends[0], code[0] == "B")
        nodes = list(ends)
        for end in (0, 1) if len(card.fields) > 10 else ():
            if (offset := card.vector(10 + 3 * end)).any():
                span = np.subtract(self.deck.xyz[ends[1]], self.deck.xyz[ends[0]])
                axes = grids.axes(ends[end]) if code[1 + end] == "G" else axes_from(span, towards)
                if axes is None:
                    raise card.at.error("its orientation vector lies along it, so its offsets have no axes. Mend it.")
                nodes[end] = self.arm(ends[end], offset @ axes)
        cell, own = self.line(card, nodes, str(card.whole(1, default.whole(1, card.whole(0)))))
        releases = {end: [END_FORCES[dof] for dof in card.dofs(at)] for end, at in (("i", 8), ("j", 9))}
        cell.releases = {end: forces for end, forces in releases.items() if forces}
        if (not own.is_round or cell.releases) and (cell.section or towards.any()):
            cell.guide = (*towards.tolist(), own.turn)
        if own.turn and any(
            len({a, b} & set(forces)) == 1 for forces in releases.values() for a, b in (("V2", "V3"), ("M2", "M3"))
        ):
            self.deck.warn("the axes of pin flags on sections whose principal axes are turned", card.at)

    def arm(self, node: int, offset: Array) -> int:
        """A node at the end of a rigid offset."""
        deck, key = self.deck, (node, *offset.round(12).tolist())
        if key not in self.arms:
            name = f"{deck.names[node]}_offset{len(self.arms) + 1}"
            self.arms[key] = deck.add_node(name, (deck.xyz[node] + offset).tolist())
            deck.links[name] = [node, self.arms[key]]
            deck.account.note("The offsets of bars and masses are rigid links to nodes of their own")
        return self.arms[key]

    def value(self, card: Card, kind: str) -> tuple[Card, int]:
        if (key := (kind, card.whole(1, card.whole(0)))) not in self.values:
            raise card.at.error(f"there is no {kind} {key[1]}. Define it, or mend the number.")
        return self.values[key]

    def scalar(self, card: Card) -> None:
        """A spring or a mass on one DOF, or between the same DOF of two grids."""
        holder, at = (card, 1) if card.name[5] == "2" else self.value(card, f"P{card.name[1:5]}")
        ends = [index for index in (2, 4) if card.whole(index, 0)]
        dofs = {tuple(card.dofs(index + 1)) for index in ends}
        if len(dofs) != 1 or len(min(dofs)) != 1 or (card.name[1] == "M" and len(ends) > 1):
            return self.leave(card, f"{card.name} on scalar points or between unlike DOFs", (2, 4))
        nodes, values = [self.grids.node(card, index) for index in ends], np.eye(6)[min(dofs)[0]] * holder.real(at)
        axes = self.grids.axes(nodes[0])
        if not np.allclose(axes, self.grids.axes(nodes[-1])) or (card.name[1] == "M" and axes is not GLOBAL):
            return self.leave(card, f"{card.name} on grids with axes of their own", (2, 4))
        if card.name[1] == "M":
            return self.deck.add_mass(nodes[0], values * self.weight)
        if holder.real(6 if holder is card else at + 1):
            self.deck.warn("the damping (GE) of springs", holder.at)
        return self.deck.add_spring(str(card.whole(0)), nodes, values, card.at, axes)

    def bush(self, card: Card) -> None:
        deck, holder = self.deck, self.value(card, "PBUSH")[0]
        nodes = [self.grids.node(card, index) for index in (2, 3) if index == 2 or card.whole(index, 0)]
        rows = {holder.text(at): at + 1 for at in range(1, len(holder.fields), 8)}
        k = np.array(
            [
                holder.real(rows["K"] + dof) if "K" in rows and holder.text(rows["K"] + dof) != "RIGID" else 0
                for dof in range(6)
            ]
        )
        if "RIGID" in holder.fields or "M" in rows:
            deck.warn("the mass and the RIGID directions of PBUSH", holder.at)
        if rows.keys() & {"B", "GE"}:
            deck.warn("the damping of PBUSH", holder.at)
        span = np.subtract(deck.xyz[nodes[-1]], deck.xyz[nodes[0]])
        if card.text(7):
            axes: Array | None = self.grids.axes_of(card.whole(7), nodes[0], card.at)
        elif any(card.fields[4:7]):
            axes = axes_from(span, self.towards(card, nodes[0]))
        else:  # the axes across it matter only if it differs along them
            axes = axes_from(span, GLOBAL[abs(span).argmin()]) if k[1] == k[2] and k[4] == k[5] else None
        if axes is None:
            return self.leave(card, "CBUSH with no axes", (2, 3))
        if np.cross(span, axes[k[:3] != 0]).round(9).any() or card.vector(10).any():
            deck.warn("the lever arms of CBUSH, which carries shear between its grids with no moment", card.at)
        return deck.add_spring(str(card.whole(0)), nodes, k, card.at, axes)

    def mass(self, card: Card) -> None:
        node, system = self.grids.node(card, 1), card.whole(2, 0)
        axes = self.grids.axes_of(max(system, 0), node, card.at)
        offset = card.vector(4) - self.deck.xyz[node] if system == -1 else card.vector(4) @ axes
        node = self.arm(node, offset) if offset.any() else node
        self.deck.add_mass(node, np.repeat([card.real(3) * self.weight, 0], 3))
        values = np.array([card.real(8 + at) for at in range(6)]) * [1, -1, 1, -1, -1, 1] * self.weight
        self.deck.add_inertia(node, axes.T @ values[[[0, 1, 3], [1, 2, 4], [3, 4, 5]]] @ axes, card.at)

    def rbe2(self, card: Card) -> None:
        listed = Card(card.name, [text for text in card.fields[3:] if "." not in text], card.at)  # but its ALPHA
        nodes = [
            self.grids.node(card, 1),
            *(self.grids.place[one] for one in listed.among(0, self.grids.place, "GRID")),
        ]
        if len(card.dofs(2)) == 6:
            self.deck.links[str(card.whole(0))] = nodes
        else:
            self.deck.warn(f"RBE2 that ties only DOFs {card.text(2)}", card.at)
            self.deck.apart.update(nodes)

    def rbar(self, card: Card) -> None:
        tied = card.dofs(3) if card.name == "RBAR1" else card.dofs(5) + card.dofs(6)
        if len(tied) in (0, 6):
            self.deck.links[str(card.whole(0))] = [self.grids.node(card, 1), self.grids.node(card, 2)]
        else:
            self.leave(card, f"{card.name} that ties only some DOFs", (1, 2))

    def name_groups(self, cards: list[Card], comments: list[Line]) -> None:
        """An exported mesh names its sets in comments."""
        named = {}
        for line in comments:
            if line.text.startswith(GROUP_COMMENT):
                with suppress(ValueError, RecursionError):
                    number, kind, name = line.text.removeprefix(GROUP_COMMENT).split(maxsplit=2)
                    named[int(number)] = kind, str(json.loads(name)).encode(errors="replace").decode()
        for cell in self.cells.values() if named else ():
            cell.groups = ()
        for card in cards:
            if card.name == "SET1" and card.whole(0) in named:
                kind, name = named[card.whole(0)]
                if kind == "nodes":
                    self.deck.node_groups[name] = [
                        self.grids.place[one] for one in card.among(1, self.grids.place, "GRID")
                    ]
                else:
                    for one in card.among(1, self.cells, "element"):
                        self.cells[one].groups += (name,)
