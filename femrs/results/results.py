"""The results of a run, as users read them."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.messages import quoted
from femrs.results.combination.code_scaled import designed
from femrs.results.combination.complex_modes import mixed
from femrs.results.combination.rules import Shaking, combine, correlation, unit_along
from femrs.results.complex_modes import ComplexModes
from femrs.results.measured import MeasuredModes
from femrs.results.modes import DIRECTIONS, Modes, signed
from femrs.results.storage.schema import ModeRecord, ResponseRecord, RunRecord
from femrs.results.table import Quantities, Table
from femrs.results.time_history import History

if TYPE_CHECKING:
    from femrs.results.design.design import Designs


class Response(Quantities):
    """Peaks, never negative, enveloped over the mass positions."""

    inertial: Quantities | None = None  # these three only where supports move apart
    pseudo_static: Quantities | None = None
    support_groups: Table | None = None

    def __init__(self, record: RunRecord, response: ResponseRecord) -> None:
        super().__init__(record.layout, response.peaks.__getitem__)
        self._record, self._response = record, response
        self.description = response.description
        self.modes = {record.modes[i].position: Modes(record, record.modes[i]) for i in response.positions}
        names = np.array(list(self.modes), dtype=object)
        self.positions = Quantities(record.layout, lambda rows: names[response.governing[rows]])
        self.angles = None if response.angles is None else Quantities(record.layout, response.angles.__getitem__)

    def accelerations(self, position: str = "centered") -> Table:
        """What each mode reads from the spectra along x, y and z, scaled."""
        return Table(self._response.accelerations[self._number(position)].T, DIRECTIONS[:3])

    def modal(self, direction: str | float = "x", position: str = "centered") -> Quantities:
        """Signed values, mode by mode, under the whole spectrum along "x", "y", "z" or an angle in degrees."""
        self._need_real_modes()
        states, amplitudes, along = self._modes_at(position).states, self._amplitudes(position), unit_along(direction)
        forces = self._signed(states * (amplitudes @ along))
        if (design := self._response.design) is None:
            return forces
        moved = self._signed(states * (amplitudes @ (along * design.gains[self._number(position)])))
        moving = self._layout.is_deflection[:, None]
        return Quantities(self._layout, lambda rows: np.where(moving[rows], moved._values(rows), forces._values(rows)))

    def missing_mass(self, direction: str | float = "x", position: str = "centered") -> Quantities:
        """The signed static residual that goes with `modal`; zero unless the response asks for it."""
        self._need_real_modes()
        states = self._modes_at(position).residual_states
        felt = self._response.residual_accelerations * unit_along(direction)
        return self._signed(states @ felt[: states.shape[1]])

    @cached_property
    def shortcut(self) -> Quantities | None:
        """Where the modes are complex: the peaks that damping by strain energy would give."""
        if not self._response.mixtures:
            return None
        layout = self._layout

        def values(table: slice) -> Array:
            rows, peaks = np.union1d(np.r_[table], layout.rivals), np.zeros(layout.size)
            for some in np.array_split(rows, 1 + len(rows) // 5000):
                peaks[some] = self._by_shortcut(some)
            return layout.reported(peaks, peaks)[table]

        return Quantities(layout, values)

    def _by_shortcut(self, rows: Index) -> Array:
        rule = next(self._record.rules[name] for name, one in self._record.responses.items() if one is self._response)
        shakings = [self._mixed(rows, position, shortcut=True) for position in self.modes]
        return np.max([combine(one, rule.directional, rule.minor, rule.angle).values for one in shakings], axis=0)

    @property
    def _has_real_modes(self) -> bool:
        return not self._response.mixtures

    def _need_real_modes(self) -> None:
        if not self._has_real_modes:
            raise ValueError("This response combines complex modes, whose values have a phase in place of a sign.")

    def _mixed(self, rows: Index, position: str, shortcut: bool = False) -> Shaking:
        mixture, operator = self._response.mixtures[self._number(position)], self._record.operator[rows]
        unit = np.hstack([operator @ self._modes_at(position).states, operator @ mixture.extra])
        return mixed(unit, mixture.shortcut if shortcut else mixture.drives)

    def _shaking(self, rows: Index, position: str, rule: str, duration: float | None) -> Shaking:
        """The signed values of these rows, for combining again under any modal rule. Complex modes have only CQC."""
        if self._response.mixtures:
            return self._mixed(rows, position)
        modes, operator = self._modes_at(position), self._record.operator[rows]
        at_rest = self._response.residual_accelerations
        residuals = operator @ modes.residual_states * at_rest if at_rest.any() else np.zeros((len(rows), 3))
        rho = None if rule == "abs" else correlation(rule, modes.omega, modes.damping, duration)
        shaking = Shaking(operator @ modes.states, self._amplitudes(position), residuals, rho)
        return designed(shaking, self._response.design, self._layout, self._number(position), rows)

    def _modes_at(self, position: str) -> ModeRecord:
        return self._record.modes[self._response.positions[self._number(position)]]

    def _amplitudes(self, position: str) -> Array:
        modes, felt = self._modes_at(position), self._response.accelerations[self._number(position)]
        return modes.participation[:, :3] * felt / modes.omega[:, None] ** 2

    def _signed(self, states: Array) -> Quantities:
        return signed(self._record, states, self._layout.governing(self._response.peaks))

    def _number(self, position: str) -> int:
        if position not in self.modes:
            raise KeyError(f"There is no mass position {quoted(position)}. Choose from: {', '.join(self.modes)}.")
        return list(self.modes).index(position)


def response_of(record: RunRecord, response: ResponseRecord) -> Response:
    if response.supports is None:
        return Response(record, response)
    from femrs.results.multi_support import SupportResponse

    return SupportResponse(record, response)


class Envelope:
    """A combination's largest and least values."""

    def __init__(self, high: Quantities, low: Quantities) -> None:
        self.max, self.min = high, low
        self._sides = {"max": high, "min": low}

    def __repr__(self) -> str:
        return "<Envelope: max, min>"


class Floors:
    def __init__(self, record: RunRecord) -> None:
        floors, plan = record.floors, ("x", "y")
        self.names = list(record.layout.tables["storeys"][0])
        self.z = Table(floors.center[:, 2], self.names)
        self.height = Table(floors.height, self.names)
        self.mass = Table(floors.mass, self.names)
        self.inertia = Table(floors.inertia, self.names)
        self.center = Table(floors.center[:, :2], self.names, plan)
        self.center_of_mass = Table(floors.center_of_mass, self.names, plan)
        self.center_of_rigidity = Table(floors.center_of_rigidity, self.names, plan)
        self.plan = Table(floors.plan, self.names, ("low", "high"), plan)
        below = [self.names[floor] if floor >= 0 else None for floor in floors.carrier]
        self.carried_by = dict(zip(self.names, below, strict=True))


class Results:
    """What `run` returns and `load_results` reads. All numbers are in the model's units."""

    def __init__(self, record: RunRecord, inputs: Sequence[Path] = ()) -> None:
        self._record, self._inputs = record, inputs
        layout = record.layout
        self.title = record.title
        self.units = {"force": record.units.force, "length": record.units.length}
        self.parameters = dict(record.parameters)
        self.warnings = list(record.warnings)
        self.notes = list(record.notes)
        self.mass = Table(record.modes[0].movable, DIRECTIONS)
        self.total_mass = Table(record.total_mass, DIRECTIONS[:3])
        self.floors = Floors(record)
        self.modes = Modes(record, record.modes[0])
        self.damped_modes = None if record.damped is None else ComplexModes(record, record.damped)
        self.static = {name: Quantities(layout, values.__getitem__) for name, values in record.static.items()}
        self.code = record.code
        self.measured = None if record.measured is None else MeasuredModes(record.measured)
        self.imbalance = dict(record.imbalance)
        self.responses = {name: response_of(record, response) for name, response in record.responses.items()}
        self.histories = {name: History(record, history) for name, history in record.histories.items()}
        self.combinations = {
            name: Envelope(Quantities(layout, high.__getitem__), Quantities(layout, low.__getitem__))
            for name, (high, low) in record.combinations.items()
        }

    @cached_property
    def design(self) -> Designs:
        """Stresses, design ratios, resultants and accompanying forces, by the name of any case."""
        from femrs.results.design.design import Designs

        return Designs(self._record)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one file, which `load_results` reads without solving."""
        from femrs.results.storage.file import write_run

        write_run(self._record, Path(path), self._inputs)

    def to_dict(self) -> dict[str, Any]:
        """The tree that `femrs run --json` prints."""
        from femrs.results.to_json import tree

        return tree(self)

    def model_dict(self) -> dict[str, Any]:
        """The tables of the model that was run."""
        return json.loads(self._record.model)

    def __str__(self) -> str:
        from femrs.report.terminal.summary import summary

        return summary(self)

    def __repr__(self) -> str:
        parts = [
            f"{len(self.modes)} modes",
            f"static {list(self.static)}",
            f"responses {list(self.responses)}",
        ]
        return f"<Results {self.title!r}: {', '.join(parts)}, {len(self.warnings)} warnings>"

    def _repr_html_(self) -> str:
        from femrs_viewer.notebook import html_of

        return html_of(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Results, (self._record, self._inputs)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read results that `Results.save` or `femrs run --output` wrote."""
    from femrs.results.storage.file import read_run

    return Results(read_run(Path(path)))


def get_run_data(results: Results) -> RunRecord:
    """Return the plain data behind results, for use inside femrs. Its fields are the saved format."""
    return results._record


class ResponseCase:
    """The internal view of a response-spectrum case."""

    def __init__(self, response: Response) -> None:
        self.run, self.data = response._record, response._response
        self.has_signed_modal_values = response._has_real_modes


def get_response_case(response: Response) -> ResponseCase:
    """Return the internal view of a response-spectrum case."""
    return ResponseCase(response)


def get_sides(envelope: Envelope) -> dict[str, Quantities]:
    """Return the two sides of a load combination's envelope, under "max" and "min"."""
    return {"max": envelope.max, "min": envelope.min}
