"""The supports and static loads that the subcases of a Nastran deck select. A load case is named by its set ID."""

from __future__ import annotations

import re

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import format_list
from femrs.importers.geometry import compute_corner_areas
from femrs.importers.mesh.deck import GLOBAL_AXES, Cell, Deck, SourceLine, build_axes
from femrs.importers.mesh.nastran_grids import GridPoints
from femrs.importers.mesh.nastran_text import Card

_SUPPORT_CARDS = ("SPC", "SPC1", "SPCADD")
_LOAD_CARDS = (
    *("LOAD", "FORCE", "MOMENT", "FORCE1", "MOMENT1", "FORCE2", "MOMENT2", "GRAV", "SPCD"),
    *("PLOAD", "PLOAD1", "PLOAD2", "PLOAD4"),
)
CASE_CARDS = {*_SUPPORT_CARDS, *_LOAD_CARDS}
_CASE_COMMAND = re.compile(
    r"\s*(SPC|LOAD|TITLE|K2GG|M2GG|B2GG|STATSUB|TEMP\w*|DEFORM)\s*(?:\(\w*\))?\s*=\s*(.*?)\s*$", re.IGNORECASE
)

_CardSets = dict[int, list[Card]]  # by set ID


def read_cases(
    deck: Deck, case_control: list[SourceLine], cards: list[Card], grids: GridPoints, cells: dict[int, Cell]
) -> None:
    """Add the title, the supports and the load cases to the deck. `cells` are by element ID."""
    commands: dict[str, list[Card]] = {}
    for line in case_control:
        if match := _CASE_COMMAND.match(line.text.partition("$")[0][:200]):
            commands.setdefault(match[1].upper(), []).append(Card(match[1], [match[2]], line))
    deck.title = commands["TITLE"][0].get_text(0) if "TITLE" in commands else ""
    for name in sorted(commands.keys() - {"SPC", "LOAD", "TITLE"}):
        deck.log_warning(name, commands[name][0].line)

    support_sets = _group_by_set(cards, _SUPPORT_CARDS)
    load_sets = _group_by_set(cards, _LOAD_CARDS)
    reader = _CaseReader(deck, grids, cells)
    reader.read_supports(commands.get("SPC", []), support_sets)
    reader.read_loads(commands.get("LOAD", []), load_sets)


def _group_by_set(cards: list[Card], names: tuple[str, ...]) -> _CardSets:
    sets: _CardSets = {}
    for card in cards:
        if card.name in names:
            sets.setdefault(card.parse_integer(0), []).append(card)
    return sets


def _select_sets(commands: list[Card], sets: _CardSets, command_name: str, deck: Deck) -> list[int]:
    """Return the IDs of the sets that the subcases select, or else of all sets that are not part of another set."""
    components = {set_id: _find_component_sets(cards) for set_id, cards in sets.items()}
    if not commands:
        combined = set[int]().union(*components.values())
        selected = [set_id for set_id in sets if set_id not in combined]
        if selected:
            deck.log.note(f"No subcase has {command_name} =, so all such sets are imported: {format_list(selected)}")
        return selected

    selected = list(dict.fromkeys(command.parse_integer(0) for command in commands))
    for command in commands:
        set_id = command.parse_integer(0)
        if set_id and set_id not in sets:
            deck.log_omission(f"{command_name} = {set_id}, a set with no supported card", command.line)
    used = set(selected).union(*(components.get(set_id, ()) for set_id in selected))
    for set_id in sorted(sets.keys() - used):
        deck.log_omission(f"{command_name} sets that no subcase selects", sets[set_id][0].line)
    return selected


def _find_component_sets(cards: list[Card]) -> set[int]:
    """Return the IDs of the sets that the LOAD and SPCADD cards among `cards` combine."""
    set_ids: set[int] = set()
    for card in cards:
        if card.name == "LOAD":
            set_ids.update(card.parse_integer(index, 0) for index in range(3, len(card.fields), 2))
        elif card.name == "SPCADD":
            set_ids.update(card.parse_integer(index, 0) for index in range(1, len(card.fields)))
    return set_ids


class _CaseReader:
    """Adds the cards of the selected sets to the deck."""

    def __init__(self, deck: Deck, grids: GridPoints, cells: dict[int, Cell]) -> None:
        self.deck = deck
        self.grids = grids
        self.cells = cells

    def read_supports(self, commands: list[Card], sets: _CardSets) -> None:
        """Add the supports. A model has one set of them, so the first subcase's set is used."""
        selected = _select_sets(commands, sets, "SPC", self.deck)
        if commands and len(selected) > 1:
            text = f"SPC sets {format_list(selected[1:])}; every load case has set {selected[0]}"
            self.deck.log_warning(text, commands[-1].line)
            selected = selected[:1]
        for set_id in selected:
            for card in sets.get(set_id, ()):
                if card.name != "SPCADD":
                    self._add_support(card)
                    continue
                for index in range(1, len(card.fields)):
                    if card.get_text(index):
                        for component in sets.get(card.parse_integer(index), ()):
                            self._add_support(component)

    def read_loads(self, commands: list[Card], sets: _CardSets) -> None:
        """Add a load case for each selected set."""
        for set_id in _select_sets(commands, sets, "LOAD", self.deck):
            for card in sets.get(set_id, ()):
                if card.name == "LOAD":
                    self._add_combination(str(set_id), card, sets)
                else:
                    self._add_load(str(set_id), card, 1.0)

    def _add_combination(self, case: str, card: Card, sets: _CardSets) -> None:
        """Add a LOAD card, which has an overall scale factor and then pairs of a factor and a set ID."""
        for index in range(2, len(card.fields), 2):
            set_id = card.parse_integer(index + 1, 0)
            if card.get_text(index + 1) and set_id not in sets:
                self.deck.log_warning(f"load set {set_id}, which holds no supported load", card.line)
            for component in sets.get(set_id, ()):
                self._add_load(case, component, card.parse_real(1) * card.parse_real(index))

    def _add_support(self, card: Card) -> None:
        deck, grids = self.deck, self.grids
        if card.name == "SPC1" and card.parse_dofs(1):
            dofs = card.parse_dofs(1)
            for node in grids.find_listed_nodes(card, 2):
                deck.restrain(node, dofs, card.line, grids.compute_node_axes(node))
        elif card.name == "SPC":
            for index in (1, 4):  # up to two triples of a grid, its DOFs and a displacement
                if card.get_text(index) and card.parse_dofs(index + 1):
                    node = grids.find_node(card, index)
                    deck.restrain(node, card.parse_dofs(index + 1), card.line, grids.compute_node_axes(node))
                    if card.parse_real(index + 2):
                        text = "prescribed displacements that are not zero; those DOFs are restrained"
                        deck.log_warning(text, card.line)

    def _add_load(self, case: str, card: Card, scale: float) -> None:
        if card.name.startswith(("FORCE", "MOMENT")):
            self._add_nodal_load(case, card, scale)
        elif card.name == "GRAV":
            self._add_gravity(case, card, scale)
        elif card.name == "PLOAD":
            self._add_grid_pressure(case, card, scale)
        elif card.name == "PLOAD1":
            self._add_bar_load(case, card, scale)
        elif card.name in ("PLOAD2", "PLOAD4"):
            self._add_shell_pressure(case, card, scale)
        else:
            self.deck.log_warning("prescribed displacements (SPCD)" if card.name == "SPCD" else card.name, card.line)

    def _add_nodal_load(self, case: str, card: Card, scale: float) -> None:
        node = self.grids.find_node(card, 1)
        vector = scale * self._read_load_vector(card, node)
        if card.name.startswith("FORCE"):
            self.deck.add_force(case, node, force=vector)
        else:
            self.deck.add_force(case, node, moment=vector)

    def _read_load_vector(self, card: Card, node: int) -> Array:
        """Return a force or moment in basic coordinates.

        FORCE and MOMENT give its components. FORCE1 and MOMENT1 act along the line through two grids, and FORCE2 and
        MOMENT2 along the cross product of two such lines.
        """
        if card.name in ("FORCE", "MOMENT"):
            local = card.parse_real(3) * card.parse_vector(4)
            return local @ self.grids.compute_system_axes(card.parse_integer(2, 0), node, card.line)
        grid_count = 2 * int(card.name[-1])
        points = np.array([self.deck.xyz[self.grids.find_node(card, 3 + offset)] for offset in range(grid_count)])
        spans = points[1::2] - points[::2]
        direction = spans[0] if len(spans) == 1 else np.cross(*spans)
        return card.parse_real(2) * direction / (np.linalg.norm(direction) or 1)

    def _add_gravity(self, case: str, card: Card, scale: float) -> None:
        deck = self.deck
        local = scale * card.parse_real(2) * card.parse_vector(3)
        acceleration = local @ self.grids.find_system(card.parse_integer(1, 0), card.line).axes
        deck.add_weight(case, deck.cells, acceleration, card.line)
        for node, mass in deck.masses.items():
            deck.add_force(case, node, mass[:3] * acceleration)

    def _add_grid_pressure(self, case: str, card: Card, scale: float) -> None:
        """Add a PLOAD, which is a pressure on the face between three or four grids, as nodal forces."""
        grid_count = 4 if card.parse_integer(5, 0) else 3
        nodes = [self.grids.find_node(card, 2 + offset) for offset in range(grid_count)]
        areas, normal = compute_corner_areas(np.array([self.deck.xyz[node] for node in nodes]))
        for node, area in zip(nodes, areas, strict=True):
            self.deck.add_force(case, node, scale * card.parse_real(1) * area * normal)

    def _add_bar_load(self, case: str, card: Card, scale: float) -> None:
        """Add a PLOAD1 if it is a uniform force along a whole bar, and log any other."""
        cell = self.cells.get(card.parse_integer(1))
        intensity = self._read_uniform_intensity(card, cell, scale) if cell else None
        if cell and intensity is not None:
            cell.add_load(case, intensity)
        else:
            self.deck.log_warning("PLOAD1 other than a uniform force along a whole bar", card.line)

    def _read_uniform_intensity(self, card: Card, cell: Cell, scale: float) -> Array | None:
        """Return the force per length of a PLOAD1, or None unless it is a uniform force along the whole bar."""
        load_type = re.fullmatch("F([XYZ])(E?)", card.get_text(2))
        if not load_type or len(cell.nodes) != 2:
            return None
        span = self.deck.compute_span(*cell.nodes)
        length = float(np.linalg.norm(span))
        if not length:
            return None
        scale_type = card.get_text(3)
        bar_end = length if scale_type.startswith("LE") else 1  # positions are lengths (LE) or fractions (FR)
        covers_bar = card.parse_real(4) == 0 and card.parse_real(6) > 0.9999 * bar_end
        if not covers_bar or card.parse_real(5) != card.parse_real(7):
            return None
        is_local = bool(load_type[2])
        orientation = cell.orientation[:3] if cell.orientation else np.zeros(3)
        axes = build_axes(span, orientation) if is_local else GLOBAL_AXES
        if axes is None:
            return None
        direction = axes["XYZ".index(load_type[1])]
        is_projected = scale_type.endswith("PR") and not is_local
        projection = np.linalg.norm(np.cross(direction, span)) / length if is_projected else 1
        return scale * card.parse_real(5) * projection * direction

    def _add_shell_pressure(self, case: str, card: Card, scale: float) -> None:
        """Add a PLOAD2 or PLOAD4, which acts along each shell's normal unless a PLOAD4 gives a direction."""
        deck = self.deck
        is_pload4 = card.name == "PLOAD4"
        if is_pload4:
            pressures = card.parse_reals(2, 4, default=card.parse_real(2))  # one for each corner
            last_id = card.get_text(7) if card.get_text(6) == "THRU" else card.get_text(1)
            id_fields = [card.get_text(1), "THRU", last_id]
        else:
            pressures = [card.parse_real(1)]
            id_fields = card.fields[2:]
        element_ids = Card("", id_fields, card.line).parse_id_list(0, self.cells, "shell")
        shells = [self.cells[element_id] for element_id in element_ids]
        is_edge_load = is_pload4 and card.get_text(12) == "LINE"
        if not shells or any(len(cell.nodes) < 3 for cell in shells) or is_edge_load:
            deck.log_warning(f"{card.name} that is not on the face of a shell", card.line)
            return

        vector = card.parse_vector(9) if is_pload4 else np.zeros(3)
        direction = np.array([0, 0, 0, -1.0])  # in femrs, a positive pressure acts against the normal
        for cell in shells:
            if vector.any():
                axes = self.grids.compute_system_axes(card.parse_integer(8, 0), cell.nodes[0], card.line)
                direction = vector / np.linalg.norm(vector) @ axes
            corner_pressures = pressures[: len(cell.nodes)]
            if len(set(corner_pressures)) > 1:
                deck.log_approximation("A pressure that varies over a shell is replaced by its mean", card.line)
            cell.add_load(case, scale * np.mean(corner_pressures) * direction)
