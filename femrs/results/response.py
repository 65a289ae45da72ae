"""The results of a response-spectrum case."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.results.combination.directional import parse_direction
from femrs.results.combination.envelope import envelope_positions
from femrs.results.combination.factory import ModalResponseFactory, compute_amplitudes
from femrs.results.combination.modal import ModalResponse
from femrs.results.modes import DIRECTIONS, Modes, build_signed_quantities, find_position
from femrs.results.storage.schema import CombinationRules, ModeData, RunData
from femrs.results.table import Quantities, Table, get_values

_ROWS_PER_CHUNK = 5000


class ResponseCase:
    """The internal view of a response-spectrum case: its saved data, and values by row of the result layout."""

    def __init__(self, run: RunData, name: str) -> None:
        self.run = run
        self.name = name
        self.data = run.responses[name]
        self.mode_sets = [run.modes[index] for index in self.data.positions]
        self.position_names = [modes.position for modes in self.mode_sets]
        self._factories: dict[tuple[str, float | None], ModalResponseFactory] = {}

    @property
    def rule(self) -> CombinationRules:
        """The rules by which the case was combined."""
        return self.run.rules[self.name]

    @property
    def has_signed_modal_values(self) -> bool:
        """Whether a quantity has one signed value in each mode. Complex modes and support groups give several."""
        return not self.data.mixtures and self.data.supports is None

    def find_position(self, position: str) -> int:
        """Return the number of a mass position within this case, or raise KeyError."""
        return find_position(position, self.position_names)

    def get_modes(self, position: str) -> ModeData:
        """Return the modes of a mass position."""
        return self.mode_sets[self.find_position(position)]

    def build_modal_responses(self, rows: Index, rule: CombinationRules) -> list[ModalResponse]:
        """Return the modal response of these rows in each mass position, under the modal combination of `rule`."""
        key = (rule.modal, rule.duration)
        if key not in self._factories:
            self._factories[key] = ModalResponseFactory.from_saved(self.run, self.data, *key)
        return list(self._factories[key].build(rows))

    def build_signed_quantities(self, states: Array) -> Quantities:
        """Return the quantities in these states. An edge drift is that of the edge that governs the peak."""
        return build_signed_quantities(self.run, states, self.run.layout.find_governing_rows(self.data.peaks))

    def compute_strain_energy_peaks(self, table_rows: slice) -> Array:
        """Return the peaks of one table by the modal strain energy method."""
        layout = self.run.layout
        rule = self.rule
        factory = ModalResponseFactory.from_complex_modes(
            self.run.operator, self.mode_sets, self.data.mixtures, strain_energy=True
        )
        rows = np.union1d(np.r_[table_rows], layout.rivals)
        peaks = np.zeros(layout.size)
        for chunk in np.array_split(rows, 1 + len(rows) // _ROWS_PER_CHUNK):
            peaks[chunk] = envelope_positions(factory.build(chunk), rule.directional, rule.minor, rule.angle).values
        return layout.compute_reported(peaks, peaks)[table_rows]


class Response(Quantities):
    """The peak values of a response-spectrum case, enveloped over the mass positions.

    Get one from ``results.responses[name]``. Peaks are never negative, and are in the model's units. It has every
    table of `Quantities`, such as ``base``, ``nodes``, ``frames`` and ``storeys``.

    Attributes
    ----------
    description : str
        The spectrum and the combination rules, in one line.
    modes : dict of str to Modes
        The modes of each mass position: "centered" and, with mass shifts, "+x", "-x", "+y" and "-y".
    positions : Quantities
        The name of the mass position that governs each peak.
    angles : Quantities or None
        The critical angle of each peak, in degrees from +X, from 0 to below 180. It is None unless the case uses
        CQC3 with ``minor`` below 1 and no ``angle``.
    shortcut : Quantities or None
        Under non-classical damping, the peaks by the modal strain energy method.
    inertial, pseudo_static : Quantities or None
        Under multi-support excitation, the peaks of each part of the response.
    support_groups : Table or None
        Under multi-support excitation, the peak reactions of each group. See `SupportResponse`.

    Examples
    --------
    >>> quake = femrs.run(femrs.load_model("pavilion.toml")).responses["quake"]
    >>> list(quake.modes)
    ['centered', '+x', '-x', '+y', '-y']
    >>> round(quake.base["fx"].item())
    520
    """

    inertial: Quantities | None = None
    pseudo_static: Quantities | None = None
    support_groups: Table | None = None

    def __init__(self, case: ResponseCase) -> None:
        layout = case.run.layout
        data = case.data
        super().__init__(layout, data.peaks.__getitem__)
        self._case = case
        self.description = data.description
        self.modes = {modes.position: Modes(case.run, modes) for modes in case.mode_sets}
        position_names = np.array(case.position_names, dtype=object)
        self.positions = Quantities(layout, lambda rows: position_names[data.governing[rows]])
        self.angles = None if data.angles is None else Quantities(layout, data.angles.__getitem__)

    def accelerations(self, position: str = "centered") -> Table:
        """Return the spectral acceleration at each mode's period and damping, with all scale factors applied.

        Parameters
        ----------
        position : str, default "centered"
            The mass position: a key of `modes`.

        Returns
        -------
        Table
            Shape (3, modes), with the labels "x", "y" and "z", in length/s².

        Raises
        ------
        KeyError
            If the case has no such mass position.

        Examples
        --------
        >>> quake = femrs.run(femrs.load_model("pavilion.toml")).responses["quake"]
        >>> round(quake.accelerations()["x"][0].item() / 9.80665, 2)
        0.75
        """
        case = self._case
        return Table(case.data.accelerations[case.find_position(position)].T, DIRECTIONS[:3])

    def modal(self, direction: str | float = "x", position: str = "centered") -> Quantities:
        """Return the signed value of every quantity in each mode, under the full spectrum along one direction.

        Parameters
        ----------
        direction : {"x", "y", "z"} or float, default "x"
            The direction of the ground motion: an axis, or a horizontal angle in degrees from +X.
        position : str, default "centered"
            The mass position: a key of `modes`.

        Returns
        -------
        Quantities
            The usual tables in the model's units, each with a last axis for the modes. ``floor_forces`` holds the
            equivalent static forces of each mode. An edge drift is that of the edge that governs the peak.

        Raises
        ------
        KeyError
            If there is no such direction or mass position.
        ValueError
            If the case combines complex modes.

        Examples
        --------
        >>> quake = femrs.run(femrs.load_model("pavilion.toml")).responses["quake"]
        >>> np.round(abs(quake.modal("y").base["fy"])[:3]).tolist()
        [0.0, 418.0, 101.0]
        """
        self._require_real_modes()
        case = self._case
        number = case.find_position(position)
        modes = case.mode_sets[number]
        amplitudes = compute_amplitudes(modes, case.data.accelerations[number])
        unit_vector = parse_direction(direction)
        forces = case.build_signed_quantities(modes.states * (amplitudes @ unit_vector))
        design = case.data.design
        if design is None:
            return forces
        # A building code scales the deflections separately from the forces.
        deflections = case.build_signed_quantities(modes.states * (amplitudes @ (unit_vector * design.gains[number])))
        is_deflection = case.run.layout.is_deflection[:, None]
        return Quantities(
            case.run.layout,
            lambda rows: np.where(is_deflection[rows], get_values(deflections, rows), get_values(forces, rows)),
        )

    def missing_mass(self, direction: str | float = "x", position: str = "centered") -> Quantities:
        """Return the signed missing-mass correction that belongs with `modal`.

        Parameters
        ----------
        direction : {"x", "y", "z"} or float, default "x"
            The direction of the ground motion: an axis, or a horizontal angle in degrees from +X.
        position : str, default "centered"
            The mass position: a key of `modes`.

        Returns
        -------
        Quantities
            The static response of the mass that the modes omit, in the model's units. It is zero unless the case
            has ``missing_mass = true``.

        Raises
        ------
        KeyError
            If there is no such direction or mass position.
        ValueError
            If the case combines complex modes.

        Examples
        --------
        >>> quake = femrs.run(femrs.load_model("pavilion.toml")).responses["quake"]
        >>> abs(quake.missing_mass("x").base["fx"].item())
        0.0
        """
        self._require_real_modes()
        case = self._case
        states = case.get_modes(position).residual_states
        accelerations = case.data.residual_accelerations * parse_direction(direction)
        return case.build_signed_quantities(states @ accelerations[: states.shape[1]])

    @cached_property
    def shortcut(self) -> Quantities | None:
        """The peaks by the modal strain energy method, in the model's units; None under classical damping.

        That method keeps the undamped modes and gives each an equivalent damping ratio. Compare its peaks with
        those of this case, which uses complex modes.
        """
        case = self._case
        return Quantities(case.run.layout, case.compute_strain_energy_peaks) if case.data.mixtures else None

    def _require_real_modes(self) -> None:
        if self._case.data.mixtures:
            raise ValueError("This response combines complex modes, whose values have a phase instead of a sign.")


def get_response_case(response: Response) -> ResponseCase:
    """Return the internal view of a response-spectrum case."""
    return response._case
