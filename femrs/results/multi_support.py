"""A response to several groups of supports, as users read it."""

from __future__ import annotations

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.common.messages import listed, quoted
from femrs.inputs.schema.core import FORCE_NAMES
from femrs.results.combination.multi_support import SupportShaking
from femrs.results.combination.rules import Shaking, unit_along
from femrs.results.modes import DIRECTIONS
from femrs.results.results import Response
from femrs.results.storage.schema import ResponseRecord, RunRecord
from femrs.results.table import Quantities, Table

PARTS = ("total", "inertial", "pseudo_static")


class SupportResponse(Response):
    """Peaks of the inertial and pseudo-static parts together. Whatever has a sign is of one group's motion."""

    def __init__(self, record: RunRecord, response: ResponseRecord) -> None:
        super().__init__(record, response)
        assert response.supports is not None
        supports = self._supports = response.supports
        self.inertial = Quantities(record.layout, supports.peaks["inertial"].__getitem__)
        self.pseudo_static = Quantities(record.layout, supports.peaks["pseudo_static"].__getitem__)
        forces = supports.peaks["groups"].reshape(len(PARTS), -1, 6).swapaxes(0, 1)
        self.support_groups = Table(forces, supports.groups, PARTS, FORCE_NAMES)

    def accelerations(self, position: str = "centered", *, group: str | None = None) -> Table:
        felt = self._supports.accelerations[self._number(position)]
        return Table(felt[:, self._group(group)].T, DIRECTIONS[:3])

    def modal(
        self, direction: str | float = "x", position: str = "centered", *, group: str | None = None
    ) -> Quantities:
        number, which, modes = self._number(position), self._group(group), self._modes_at(position)
        driven = self._supports.participation[number][:, which] * self._supports.accelerations[number][:, which]
        return self._signed(modes.states * (driven @ self._along(direction) / modes.omega**2))

    def missing_mass(
        self, direction: str | float = "x", position: str = "centered", *, group: str | None = None
    ) -> Quantities:
        supports = self._supports
        return self._of(supports.residuals[self._number(position)], supports.residual_accelerations, direction, group)

    def influence(self, direction: str | float = "x", *, group: str | None = None) -> Quantities:
        """Signed values when this group alone is moved, slowly, by one unit of length."""
        return self._of(self._supports.influence, np.ones(self._supports.displacements.shape), direction, group)

    @property
    def _has_real_modes(self) -> bool:
        """Not with one signed value each, as the report would show them."""
        return False

    def _of(self, states: Array, sizes: Array, direction: str | float, group: str | None) -> Quantities:
        which = self._group(group)
        return self._signed(states[:, 3 * which : 3 * which + 3] @ (sizes[which] * self._along(direction)))

    def _shaking(self, rows: Index, position: str, rule: str, duration: float | None) -> Shaking:
        """Its own modal rule is built into the mixing, so it has no other."""
        operator = self._record.operator[rows]
        return SupportShaking.of(operator, self._modes_at(position), self._supports, self._number(position))

    def _along(self, direction: str | float) -> Array:
        along = unit_along(direction)
        for axis in np.flatnonzero(along):
            if self._supports.spectra[0][axis] is None:
                raise KeyError(f"This response does not shake its supports along {'xyz'[axis]}.")
        return along

    def _group(self, group: str | None) -> int:
        groups = self._supports.groups
        if group is None or str(group) not in groups:
            problem = "Each group of supports has its own" if group is None else f"There is no group {quoted(group)}"
            raise KeyError(f"{problem}. Give group= one of: {listed(groups, 24)}.")
        return groups.index(str(group))
