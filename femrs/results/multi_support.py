"""The results of a response-spectrum case under multi-support excitation."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import format_list, quote
from femrs.inputs.schema.core import FORCE_NAMES
from femrs.results.combination.directional import parse_direction
from femrs.results.modes import DIRECTIONS
from femrs.results.response import Response, ResponseCase
from femrs.results.table import Quantities, Table

PARTS = ("total", "inertial", "pseudo_static")
_MAX_LISTED_GROUPS = 24


class SupportResponse(Response):
    """The peak values of a response-spectrum case in which each support group has its own ground motion.

    Get one from ``results.responses[name]``. It has all the tables and attributes of `Response`. The tables hold the
    inertial and pseudo-static parts together, so displacements include those of the ground. A signed value belongs to
    the motion of one group, so the methods need ``group=``.

    Attributes
    ----------
    inertial : Quantities
        The peaks of the vibration about the pseudo-static shape, including any missing-mass correction.
    pseudo_static : Quantities
        The peaks that the support displacements would cause if they were applied slowly.
    support_groups : Table
        The peak reactions of each group, summed about its center, in force and force·length. The axes are the group;
        "total", "inertial" and "pseudo_static"; and "fx" to "mz".

    Examples
    --------
    >>> quake = femrs.run(femrs.load_model("linked-towers.toml")).responses["quake"]
    >>> quake.support_groups.names
    ['west', 'east']
    """

    def __init__(self, case: ResponseCase) -> None:
        super().__init__(case)
        supports = case.data.supports
        assert supports is not None
        self._supports = supports
        self.inertial = Quantities(case.run.layout, supports.peaks["inertial"].__getitem__)
        self.pseudo_static = Quantities(case.run.layout, supports.peaks["pseudo_static"].__getitem__)
        reactions = supports.peaks["groups"].reshape(len(PARTS), -1, 6).swapaxes(0, 1)
        self.support_groups = Table(reactions, supports.groups, PARTS, FORCE_NAMES)

    def accelerations(self, position: str = "centered", *, group: str | None = None) -> Table:
        """Return one group's spectral acceleration at each mode's period and damping, with the scale factor applied.

        Parameters
        ----------
        position : str, default "centered"
            The mass position: a key of `modes`.
        group : str
            The name of the support group. It is required.

        Returns
        -------
        Table
            Shape (3, modes), with the labels "x", "y" and "z", in length/s².

        Raises
        ------
        KeyError
            If there is no such mass position or group.

        Examples
        --------
        >>> quake = femrs.run(femrs.load_model("linked-towers.toml")).responses["quake"]
        >>> quake.accelerations(group="east").names
        ['x', 'y', 'z']
        """
        accelerations = self._supports.accelerations[self._case.find_position(position)]
        return Table(accelerations[:, self._find_group(group)].T, DIRECTIONS[:3])

    def modal(
        self, direction: str | float = "x", position: str = "centered", *, group: str | None = None
    ) -> Quantities:
        """Return the signed value of every quantity in each mode, under the spectrum of one group alone.

        Parameters
        ----------
        direction : {"x", "y", "z"} or float, default "x"
            The direction of the ground motion: an axis, or a horizontal angle in degrees from +X.
        position : str, default "centered"
            The mass position: a key of `modes`.
        group : str
            The name of the support group. It is required.

        Returns
        -------
        Quantities
            The usual tables in the model's units, each with a last axis for the modes.

        Raises
        ------
        KeyError
            If there is no such mass position or group, or the case has no ground motion along that direction.

        Examples
        --------
        >>> quake = femrs.run(femrs.load_model("linked-towers.toml")).responses["quake"]
        >>> len(quake.modal("x", group="east").base["fx"]) == len(quake.modes["centered"])
        True
        """
        supports = self._supports
        number = self._case.find_position(position)
        group_number = self._find_group(group)
        modes = self._case.mode_sets[number]
        modal_loads = supports.participation[number][:, group_number] * supports.accelerations[number][:, group_number]
        amplitudes = modal_loads @ self._parse_direction(direction) / modes.omega**2
        return self._case.build_signed_quantities(modes.states * amplitudes)

    def missing_mass(
        self, direction: str | float = "x", position: str = "centered", *, group: str | None = None
    ) -> Quantities:
        """Return the signed missing-mass correction for the motion of one group alone.

        Parameters
        ----------
        direction : {"x", "y", "z"} or float, default "x"
            The direction of the ground motion: an axis, or a horizontal angle in degrees from +X.
        position : str, default "centered"
            The mass position: a key of `modes`.
        group : str
            The name of the support group. It is required.

        Returns
        -------
        Quantities
            The static response of the mass that the modes omit, in the model's units. It is zero unless the case
            has ``missing_mass = true``.

        Raises
        ------
        KeyError
            If there is no such mass position or group, or the case has no ground motion along that direction.

        Examples
        --------
        >>> quake = femrs.run(femrs.load_model("linked-towers.toml")).responses["quake"]
        >>> quake.missing_mass("x", group="east").base.names
        ['fx', 'fy', 'fz', 'mx', 'my', 'mz']
        """
        residuals = self._supports.residuals[self._case.find_position(position)]
        return self._build_group_quantities(residuals, self._supports.residual_accelerations, direction, group)

    def influence(self, direction: str | float = "x", *, group: str | None = None) -> Quantities:
        """Return the signed static response to a unit displacement of one group, with the others held still.

        Parameters
        ----------
        direction : {"x", "y", "z"} or float, default "x"
            The direction of the displacement: an axis, or a horizontal angle in degrees from +X.
        group : str
            The name of the support group. It is required.

        Returns
        -------
        Quantities
            The usual tables, in the model's units for each unit of length.

        Raises
        ------
        KeyError
            If there is no such group, or the case has no ground motion along that direction.

        Examples
        --------
        The influence vectors of all groups add up to a rigid translation.

        >>> quake = femrs.run(femrs.load_model("linked-towers.toml")).responses["quake"]
        >>> west, east = (quake.influence("x", group=name).nodes[:, "ux"] for name in ("west", "east"))
        >>> np.allclose(west + east, 1)
        True
        """
        unit_displacements = np.ones(self._supports.displacements.shape)
        return self._build_group_quantities(self._supports.influence, unit_displacements, direction, group)

    def _build_group_quantities(
        self, states: Array, amplitudes: Array, direction: str | float, group: str | None
    ) -> Quantities:
        """Return the quantities of one group's three columns of `states`, times its `amplitudes` (groups, 3)."""
        number = self._find_group(group)
        group_states = states[:, 3 * number : 3 * number + 3]
        weights = amplitudes[number] * self._parse_direction(direction)
        return self._case.build_signed_quantities(group_states @ weights)

    def _parse_direction(self, direction: str | float) -> Array:
        """Return the unit vector along a direction in which the supports move, or raise KeyError."""
        unit_vector = parse_direction(direction)
        for axis in np.flatnonzero(unit_vector):
            if self._supports.spectra[0][axis] is None:
                raise KeyError(f"This response has no ground motion along {'xyz'[axis]}.")
        return unit_vector

    def _find_group(self, group: str | None) -> int:
        """Return the number of a support group, or raise KeyError."""
        groups = self._supports.groups
        if group is not None and str(group) in groups:
            return groups.index(str(group))
        problem = "Each support group has its own values" if group is None else f"There is no group {quote(group)}"
        raise KeyError(f"{problem}. Give group= one of: {format_list(groups, _MAX_LISTED_GROUPS)}.")
