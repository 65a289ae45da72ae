"""The reader for Nastran decks, and their bars, shells, springs, masses and rigid elements, named by their IDs."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.mesh import shapes
from femrs.importers.mesh.deck import GLOBAL_AXES, Cell, Deck, SourceLine, build_any_axes, build_axes
from femrs.importers.mesh.nastran_grids import GridPoints
from femrs.importers.mesh.nastran_loads import CASE_CARDS, read_cases
from femrs.importers.mesh.nastran_properties import PROPERTY_CARDS, BarProperty, PropertyReader
from femrs.importers.mesh.nastran_text import Card, read_cards
from femrs.importers.mesh.reading import make_reader
from femrs.importers.mesh.text_input import read_mesh_bytes
from femrs.inputs.schema.core import END_FORCES

# An exported deck names each group in a comment: this prefix, the ID of a SET1, "cells" or "nodes", and a JSON string.
GROUP_COMMENT = "$ femrs group "

_NO_FIELD = 99  # an index beyond the end of any shell card


class _ShellLayout(NamedTuple):
    """The number of nodes of a shell card, and the indices of its optional fields."""

    corner_count: int
    node_count: int
    offset: int = _NO_FIELD  # ZOFFS
    first_thickness: int = _NO_FIELD  # T1
    thickness_flag: int = 9  # TFLAG, which is 1 if the thicknesses are relative


_SHELL_LAYOUTS = {
    "CQUAD4": _ShellLayout(4, 4, 7, 10),
    "CQUADR": _ShellLayout(4, 4, 7, 10),
    "CTRIA3": _ShellLayout(3, 3, 6, 10),
    "CTRIAR": _ShellLayout(3, 3, 6, 10),
    "CQUAD8": _ShellLayout(4, 8, 15, 10, 16),
    "CTRIA6": _ShellLayout(3, 6, 9, 10, 13),
    "CQUAD": _ShellLayout(4, 9),
    "CQUAD9": _ShellLayout(4, 9),
    "CSHEAR": _ShellLayout(4, 4),
}
_SOLID_CARDS = {"CHEXA", "CPENTA", "CTETRA", "CPYRAM", "CPYRA"}
_FIELDS_PER_PROPERTY = {"PELAS": 4, "PMASS": 2, "PBUSH": 8}  # one card may define several properties
# These need no log entry: they are read with other cards, control the solver, or are for heat transfer or design.
_SILENT_CARDS = re.compile(
    r"GRID|GRDSET|CORD[12][RCS]|BAROR|BEAMOR|MAT[145]|PBUSH|PELAS|PMASS|PL?SOLID|EIG\w+|SET[13]|MDLPRM"
    r"|NLPARM|NLSTEP|TSTEP\w*|FREQ\d?|DESVAR|DRESP\d|DCON\w+|DV[PMC]REL\d|DOPTPRM|DEQATN|DTABLE|DLINK|DSCREEN"
)
# These are logged as omissions and not as warnings, because they change neither the elastic stiffness nor the mass.
_HARMLESS_CARDS = re.compile(
    r"PDAMP\d?|PVISC|TAB\w+|[RT]LOAD\d|DLOAD|DAREA|DELAY|DPHASE|LSEQ|TEMP\w*|DEFORM"
    r"|MAT[ST]\d|[CP]?AERO\w*|SPLINE\d|AE\w+|MKAERO\d|FLFACT|FLUTTER|TRIM|RANDPS|[ABCOQ]SET1?|SUPORT1?|USET1?"
    r"|PLOTEL\d?|MON(PNT|DSP)\d|GUST|RANDT1|CBARAO|DVGRID|[SE]POINT|NOLIN\d|PANLST\d"
)
_UNSUPPORTED_SECTIONS = re.compile(r"PCOMPG?|PSHEAR|PBCOMP|PBMSECT|PBRSECT|PLPLANE")
_UNSUPPORTED_MATERIALS = re.compile(r"MAT(2|3|8|9|11|12)")
_UNSUPPORTED_PARAMETERS = {
    "LGDISP": "large displacements",
    "INREL": "inertia relief",
    "G": "damping",
    "ALPHA1": "damping",
    "ALPHA2": "damping",
}
_MAX_ID_DIGITS = 16
_TECPLOT_HEADER = re.compile(rb"(?im)^\s*(variables\s*=|zone\b)")


def fill_deck(path: Path, deck: Deck) -> None:
    """Read a Nastran input file into `deck`. A Tecplot file, which shares the suffix .dat, is passed to meshio."""
    if path.suffix.lower() == ".dat" and _TECPLOT_HEADER.search(read_mesh_bytes(path)[:2000]):
        from femrs.importers.mesh import meshio_reader

        meshio_reader.fill_deck(path, deck)
        return
    case_control, bulk_cards, comments = read_cards(path, deck)
    cards = _read_case_control_parameters(case_control) + bulk_cards
    reader = _ElementReader(deck, bulk_cards, _find_mass_factor(cards))
    for card in cards:
        reader.read(card)
    reader.read_exported_groups(bulk_cards, comments)
    read_cases(deck, case_control, bulk_cards, reader.grids, reader.cells)


read = make_reader(fill_deck)


def _read_case_control_parameters(case_control: list[SourceLine]) -> list[Card]:
    """Return the PARAM lines of the case control as cards."""
    cards = []
    for line in case_control:
        name, *fields = re.split(r"[\s,]+", line.text.partition("$")[0].upper().strip())
        if name == "PARAM":
            cards.append(Card(name, fields, line))
    return cards


def _find_mass_factor(cards: list[Card]) -> float:
    """Return PARAM WTMASS, which scales every mass."""
    for card in cards:
        if card.name == "PARAM" and card.get_text(0) == "WTMASS":
            return card.parse_real(1)
    return 1.0


def _parse_property_id(card: Card) -> int:
    """Return the property ID of an element, which defaults to the element's own ID."""
    return card.parse_integer(1, card.parse_integer(0))


class _ElementReader:
    """Adds the elements to the deck. Creating it reads the grid points, materials and properties."""

    def __init__(self, deck: Deck, cards: list[Card], mass_factor: float) -> None:
        self.deck = deck
        self.grids = GridPoints(cards, deck)
        self.mass_factor = mass_factor
        self.properties = PropertyReader(deck, mass_factor)
        self.cells: dict[int, Cell] = {}  # by element ID
        # For each PELAS, PMASS and PBUSH, by card name and ID: the card, and the index of its first value.
        self.scalar_properties: dict[tuple[str, int], tuple[Card, int]] = {}
        self.bar_defaults: dict[str, Card] = {}  # the BAROR for CBAR, and the BEAMOR for CBEAM
        self.offset_nodes: dict[tuple[float, ...], int] = {}  # by the grid's node and the offset
        self.defined_sections = {
            card.get_text(0).lstrip("+0")
            for card in cards
            if card.name in PROPERTY_CARDS or _UNSUPPORTED_SECTIONS.fullmatch(card.name)
        }
        for card in cards:
            if card.name == "MAT1":
                self.properties.read_material(card)
            elif card.name in ("BAROR", "BEAMOR"):
                self.bar_defaults["C" + card.name.removesuffix("OR")] = card
            elif card.name in _FIELDS_PER_PROPERTY:
                for index in range(0, 8, _FIELDS_PER_PROPERTY[card.name]):
                    if card.get_text(index):
                        self.scalar_properties[card.name, card.parse_integer(index)] = card, index + 1
        for card in cards:
            if card.name in PROPERTY_CARDS:
                self.properties.read_property(card)
        self.readers = {
            **dict.fromkeys(_SHELL_LAYOUTS, self._read_shell),
            **dict.fromkeys(("CBAR", "CBEAM"), self._read_bar),
            **dict.fromkeys(("CROD", "CTUBE", "CONROD"), self._read_rod),
            **dict.fromkeys(("CELAS1", "CELAS2", "CMASS1", "CMASS2"), self._read_scalar_element),
            **dict.fromkeys(("RBAR", "RBAR1"), self._read_rbar),
            "CBUSH": self._read_cbush,
            "CONM2": self._read_conm2,
            "RBE2": self._read_rbe2,
            "PARAM": self._read_parameter,
        }

    def read(self, card: Card) -> None:
        """Read a card if it is an element or a parameter, and log it if it is not supported."""
        deck = self.deck
        name = card.name
        if name in self.readers:
            self.readers[name](card)
        elif name in _SOLID_CARDS:
            deck.solid_count += 1
        elif name == "EIGRL":
            deck.mode_count = deck.mode_count or card.parse_integer(3, 0)
        elif _SILENT_CARDS.fullmatch(name) or name in PROPERTY_CARDS or name in CASE_CARDS:
            pass
        elif _UNSUPPORTED_SECTIONS.fullmatch(name) or _UNSUPPORTED_MATERIALS.fullmatch(name):
            deck.log_omission(f"{name}; fill in a section or a material for each", card.line)
        elif name.startswith(("CDAMP", "CVISC")):
            deck.log_warning(f"the dashpots of {name}", card.line)
        elif _HARMLESS_CARDS.fullmatch(name):
            deck.log_omission(name, card.line)
        else:
            # An element has its first grids in fields 2 and 3. On any other card, any field may be a grid.
            self._skip_connection(card, name, (2, 3) if name.startswith("C") else range(1, len(card.fields)))

    def read_exported_groups(self, cards: list[Card], comments: list[SourceLine]) -> None:
        """Restore the groups of a deck that femrs exported, in place of the groups by property ID."""
        groups = {}
        for line in comments:
            if line.text.startswith(GROUP_COMMENT):
                with suppress(ValueError, RecursionError):
                    set_id, kind, name = line.text.removeprefix(GROUP_COMMENT).split(maxsplit=2)
                    groups[int(set_id)] = kind, str(json.loads(name)).encode(errors="replace").decode()
        if groups:
            for cell in self.cells.values():
                cell.groups = ()
        for card in cards:
            if card.name == "SET1" and card.parse_integer(0) in groups:
                kind, name = groups[card.parse_integer(0)]
                if kind == "nodes":
                    self.deck.node_groups[name] = self.grids.find_listed_nodes(card, 1)
                else:
                    for element_id in card.parse_id_list(1, self.cells, "element"):
                        self.cells[element_id].groups += (name,)

    def _read_parameter(self, card: Card) -> None:
        name = card.get_text(0)
        if name == "COUPMASS" and card.parse_real(1) > 0:
            self.deck.log_approximation("Mass is lumped at the nodes, in spite of PARAM COUPMASS", card.line)
        elif name == "RESVEC" and card.get_text(1) == "YES":
            self.deck.log_omission("PARAM RESVEC; use missing_mass", card.line)
        elif name in _UNSUPPORTED_PARAMETERS:
            is_active = card.parse_real(1) < 0 if name == "INREL" else card.parse_real(1) > 0
            if is_active:
                self.deck.log_warning(f"{_UNSUPPORTED_PARAMETERS[name]}, PARAM {name}", card.line)

    def _skip_connection(self, card: Card, description: str, grid_fields: Iterable[int]) -> None:
        """Log a card as left out, and keep the grids in `grid_fields` from being merged into a rigid joint."""
        self.deck.log_warning(description, card.line)
        for text in map(card.get_text, grid_fields):
            if text.isascii() and text.isdigit() and len(text) <= _MAX_ID_DIGITS and int(text) in self.grids.node_by_id:
                self.deck.unmergeable_nodes.add(self.grids.node_by_id[int(text)])

    def _add_cell(self, card: Card, nodes: list[int], corner_count: int, section: str) -> Cell:
        element_id = card.parse_integer(0)
        if element_id in self.cells:
            raise card.line.make_error(f"element {element_id} is defined twice. Give each element its own number.")
        cell = self.deck.add_cell(str(element_id), nodes, corner_count, (f"property_{section}",))
        if section in self.defined_sections or card.name == "CONROD":
            cell.section = section
        self.cells[element_id] = cell
        return cell

    def _read_shell(self, card: Card) -> None:
        layout = _SHELL_LAYOUTS[card.name]
        corner_count = layout.corner_count
        nodes = [
            self.grids.find_node(card, 2 + position)
            for position in range(layout.node_count)
            if position < corner_count or card.parse_integer(2 + position, 0)
        ]
        cell = self._add_cell(card, nodes, corner_count, str(_parse_property_id(card)))
        if corner_count < len(nodes) < layout.node_count:  # only some edges have a mid-side node
            for edge in range(corner_count):
                if card.parse_integer(2 + corner_count + edge, 0):
                    midside_node = self.grids.find_node(card, 2 + corner_count + edge)
                    self.deck.midside_corners[midside_node] = [nodes[edge], nodes[(edge + 1) % corner_count]]
        if card.get_text(layout.offset).strip("+-0.E"):  # any value but zero
            self.deck.log_warning("the offsets (ZOFFS) of shells", card.line)
        has_thicknesses = any(card.fields[layout.first_thickness : layout.first_thickness + corner_count])
        if has_thicknesses and cell.section in self.deck.sections:
            self._apply_corner_thicknesses(card, cell, layout)

    def _apply_corner_thicknesses(self, card: Card, cell: Cell, layout: _ShellLayout) -> None:
        """Give a shell a copy of its section with the mean of the thicknesses on its own card."""
        section = self.deck.sections[cell.section]
        nominal = section.get("thickness", 0)
        if card.get_text(layout.thickness_flag) == "1":
            thicknesses = [
                ratio * nominal for ratio in card.parse_reals(layout.first_thickness, layout.corner_count, 1)
            ]
        else:
            thicknesses = card.parse_reals(layout.first_thickness, layout.corner_count, nominal)
        if min(thicknesses) != max(thicknesses):
            self.deck.log_approximation("A shell with different thicknesses at its corners has their mean", card.line)
        mean = float(f"{np.mean(thicknesses):.6g}")
        if mean != nominal:
            cell.section += f"_t{mean:g}"
            self.deck.sections[cell.section] = section | {"thickness": mean}

    def _add_line(self, card: Card, nodes: list[int], section: str) -> tuple[Cell, BarProperty]:
        """Add a line with its nonstructural mass, and return it with its property."""
        cell = self._add_cell(card, nodes, 2, section)
        bar_property = self.properties.bar_properties.get(section, BarProperty())
        if bar_property.nonstructural_mass:
            self.deck.lump_mass(cell, bar_property.nonstructural_mass)
        return cell, bar_property

    def _read_rod(self, card: Card) -> None:
        section = str(_parse_property_id(card))
        first_grid = 2
        if card.name == "CONROD":  # it has no property card, so its values name its section
            first_grid = 1
            material = str(card.parse_integer(3))
            area, torsion = card.parse_reals(4, 2)
            nonstructural_mass = card.parse_real(7)
            section = f"CONROD_{material}_{area:.9g}_{torsion:.9g}_{nonstructural_mass:.9g}"
            self.properties.add_bar_section(section, material, shapes.build_bar(area, torsion), nonstructural_mass)
        nodes = [self.grids.find_node(card, first_grid), self.grids.find_node(card, first_grid + 1)]
        self._add_line(card, nodes, section)

    def _read_orientation(self, card: Card, start: int, is_basic: bool = False) -> Array:
        """Return the orientation vector of a bar or bush in basic coordinates.

        The card gives either a grid that the vector points to from the node `start`, or its components. These are in
        the displacement axes of `start`, unless `is_basic`.
        """
        if card.get_text(4).isdigit() and not card.get_text(5) and not card.get_text(6):
            return self.deck.compute_span(start, self.grids.find_node(card, 4))
        return card.parse_vector(4) @ (GLOBAL_AXES if is_basic else self.grids.compute_node_axes(start))

    def _read_bar(self, card: Card) -> None:
        """Read a CBAR or CBEAM."""
        defaults = self.bar_defaults.get(card.name, card)
        ends = [self.grids.find_node(card, 2), self.grids.find_node(card, 3)]
        # OFFT gives the axes of the orientation vector and of each offset: grid (G), basic (B) or the element's (O).
        offt = card.get_text(7) or defaults.get_text(7)
        if not re.fullmatch("[GB][GO][GO]", offt):
            offt = "GGG"
        orientation = self._read_orientation(card if any(card.fields[4:7]) else defaults, ends[0], offt[0] == "B")
        nodes = self._apply_bar_offsets(card, ends, orientation, offt) if len(card.fields) > 10 else ends
        section = str(card.parse_integer(1, defaults.parse_integer(1, card.parse_integer(0))))
        cell, bar_property = self._add_line(card, nodes, section)

        cell.releases = {}
        for end, index in (("i", 8), ("j", 9)):
            if dofs := card.parse_dofs(index):
                cell.releases[end] = [END_FORCES[dof] for dof in dofs]
        if (not bar_property.is_round or cell.releases) and (cell.section or orientation.any()):
            cell.orientation = (*orientation.tolist(), bar_property.principal_angle)
        if bar_property.principal_angle and any(map(_is_released_in_one_plane, cell.releases.values())):
            self.deck.log_warning("the axes of pin flags on sections whose principal axes are rotated", card.line)

    def _apply_bar_offsets(self, card: Card, ends: list[int], orientation: Array, offt: str) -> list[int]:
        """Return the end nodes of a bar, with a new node at each end that has an offset."""
        nodes = list(ends)
        for end in (0, 1):
            offset = card.parse_vector(10 + 3 * end)
            if not offset.any():
                continue
            if offt[1 + end] == "G":
                axes: Array | None = self.grids.compute_node_axes(ends[end])
            else:
                axes = build_axes(self.deck.compute_span(*ends), orientation)
            if axes is None:
                problem = "the orientation vector lies along the bar, so its offsets have no axes. Correct the vector."
                raise card.line.make_error(problem)
            nodes[end] = self._add_offset_node(ends[end], offset @ axes)
        return nodes

    def _add_offset_node(self, node: int, offset: Array) -> int:
        """Return the node at the end of a rigid offset, and add it with its rigid link if it is new."""
        deck = self.deck
        key = (node, *offset.round(12).tolist())
        if key not in self.offset_nodes:
            name = f"{deck.node_names[node]}_offset{len(self.offset_nodes) + 1}"
            self.offset_nodes[key] = deck.add_node(name, (deck.xyz[node] + offset).tolist())
            deck.rigid_links[name] = [node, self.offset_nodes[key]]
            deck.log.note("The offsets of bars and masses are imported as rigid links to additional nodes")
        return self.offset_nodes[key]

    def _find_scalar_property(self, card: Card, property_name: str) -> tuple[Card, int]:
        """Return an element's PELAS, PMASS or PBUSH card, and the index of its first value."""
        property_id = _parse_property_id(card)
        if (property_name, property_id) not in self.scalar_properties:
            raise card.line.make_error(f"there is no {property_name} {property_id}. Define it, or correct the number.")
        return self.scalar_properties[property_name, property_id]

    def _read_scalar_element(self, card: Card) -> None:
        """Read a spring or mass on one DOF of a grid, or a spring between the same DOF of two grids."""
        is_mass = card.name.startswith("CMASS")
        if card.name.endswith("2"):  # the value is on the element's own card
            value_card, value_index = card, 1
        else:
            value_card, value_index = self._find_scalar_property(card, "PMASS" if is_mass else "PELAS")
        grid_fields = [index for index in (2, 4) if card.parse_integer(index, 0)]
        dof_lists = [card.parse_dofs(index + 1) for index in grid_fields]
        has_one_dof = dof_lists and len(dof_lists[0]) == 1 and dof_lists[0] == dof_lists[-1]
        if not has_one_dof or (is_mass and len(grid_fields) > 1):
            self._skip_connection(card, f"{card.name} on scalar points or between different DOFs", (2, 4))
            return
        nodes = [self.grids.find_node(card, index) for index in grid_fields]
        values = np.eye(6)[dof_lists[0][0]] * value_card.parse_real(value_index)
        axes = self.grids.compute_node_axes(nodes[0])
        if not np.allclose(axes, self.grids.compute_node_axes(nodes[-1])) or (is_mass and axes is not GLOBAL_AXES):
            self._skip_connection(card, f"{card.name} on grids with their own displacement axes", (2, 4))
        elif is_mass:
            self.deck.add_mass(nodes[0], values * self.mass_factor)
        else:
            if value_card.parse_real(6 if value_card is card else value_index + 1):
                self.deck.log_warning("the damping (GE) of springs", value_card.line)
            self.deck.add_spring(str(card.parse_integer(0)), nodes, values, card.line, axes)

    def _read_cbush(self, card: Card) -> None:
        deck = self.deck
        pbush = self._find_scalar_property(card, "PBUSH")[0]
        nodes = [self.grids.find_node(card, 2)]
        if card.parse_integer(3, 0):
            nodes.append(self.grids.find_node(card, 3))
        k = self._read_bush_stiffness(pbush)
        span = deck.compute_span(nodes[0], nodes[-1])
        axes: Array | None = None
        if card.get_text(7):
            axes = self.grids.compute_system_axes(card.parse_integer(7), nodes[0], card.line)
        elif any(card.fields[4:7]):
            axes = build_axes(span, self._read_orientation(card, nodes[0]))
        elif k[1] == k[2] and k[4] == k[5]:  # the transverse axes do not matter if the bush is the same along both
            axes = build_any_axes(span)
        if axes is None:
            self._skip_connection(card, "CBUSH with no axes", (2, 3))
            return
        if np.cross(span, axes[k[:3] != 0]).round(9).any() or card.parse_vector(10).any():
            deck.log_warning(
                "the lever arms of CBUSH; the spring carries shear between its grids with no moment", card.line
            )
        deck.add_spring(str(card.parse_integer(0)), nodes, k, card.line, axes)

    def _read_bush_stiffness(self, pbush: Card) -> Array:
        """Return the six stiffnesses of a PBUSH, and log its other values. Each line starts with a label such as K."""
        first_value = {pbush.get_text(index): index + 1 for index in range(1, len(pbush.fields), 8)}
        k = np.zeros(6)
        if "K" in first_value:
            for dof in range(6):
                if pbush.get_text(first_value["K"] + dof) != "RIGID":
                    k[dof] = pbush.parse_real(first_value["K"] + dof)
        if "RIGID" in pbush.fields or "M" in first_value:
            self.deck.log_warning("the mass and the RIGID directions of PBUSH", pbush.line)
        if first_value.keys() & {"B", "GE"}:
            self.deck.log_warning("the damping of PBUSH", pbush.line)
        return k

    def _read_conm2(self, card: Card) -> None:
        deck = self.deck
        node = self.grids.find_node(card, 1)
        system_id = card.parse_integer(2, 0)
        axes = self.grids.compute_system_axes(max(system_id, 0), node, card.line)
        # With a system ID of -1, the vector is the position of the mass and not its offset.
        offset = card.parse_vector(4) - deck.xyz[node] if system_id == -1 else card.parse_vector(4) @ axes
        if offset.any():
            node = self._add_offset_node(node, offset)
        deck.add_mass(node, np.repeat([card.parse_real(3) * self.mass_factor, 0], 3))
        # The fields are I11, I21, I22, I31, I32 and I33. The products of inertia enter the tensor with a minus sign.
        inertias = np.array(card.parse_reals(8, 6)) * [1, -1, 1, -1, -1, 1] * self.mass_factor
        tensor = inertias[[[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
        deck.add_inertia(node, axes.T @ tensor @ axes, card.line)

    def _read_rbe2(self, card: Card) -> None:
        grid_fields = [text for text in card.fields[3:] if "." not in text]  # a real number is the card's ALPHA
        nodes = [self.grids.find_node(card, 1)]
        nodes += self.grids.find_listed_nodes(Card(card.name, grid_fields, card.line), 0)
        if len(card.parse_dofs(2)) == 6:
            self.deck.rigid_links[str(card.parse_integer(0))] = nodes
        else:
            self.deck.log_warning(f"RBE2 that ties only DOFs {card.get_text(2)}", card.line)
            self.deck.unmergeable_nodes.update(nodes)

    def _read_rbar(self, card: Card) -> None:
        dependent_dofs = card.parse_dofs(3) if card.name == "RBAR1" else card.parse_dofs(5) + card.parse_dofs(6)
        if len(dependent_dofs) in (0, 6):  # blank fields stand for all six
            nodes = [self.grids.find_node(card, 1), self.grids.find_node(card, 2)]
            self.deck.rigid_links[str(card.parse_integer(0))] = nodes
        else:
            self._skip_connection(card, f"{card.name} that ties only some DOFs", (1, 2))


def _is_released_in_one_plane(forces: list[str]) -> bool:
    """Return whether a shear or a moment is released about one axis of the section but not about the other."""
    return ("V2" in forces) != ("V3" in forces) or ("M2" in forces) != ("M3" in forces)
