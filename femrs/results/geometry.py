"""A structure as pictures know it, whether or not it was solved."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.results.storage.schema import Geometry, RunRecord


@dataclass(frozen=True)
class Skeleton:
    """Its *owners* are the frames, shells, floors and nodes, numbered in that order. Each drawn point has one."""

    geometry: Geometry
    names: dict[str, list[str]]  # of the frames, shells, diaphragms and nodes
    floor_center: Array  # (f, 3)
    floor_plan: Array  # (f, 2, 2)
    center_of_mass: Array  # (f, 2), NaN where there is none
    center_of_rigidity: Array

    @classmethod
    def of(cls, record: RunRecord) -> Self:
        floors = record.floors
        names = {table: record.layout.tables[table][0] for table in ("frames", "shells", "diaphragms", "nodes")}
        return cls(record.geometry, names, floors.center, floors.plan, floors.center_of_mass, floors.center_of_rigidity)

    def owners(self, table: str) -> Index:
        before = list(self.names)[: list(self.names).index(table)]
        return sum(len(self.names[other]) for other in before) + np.arange(len(self.names[table]))

    def by_owner(self, **tables: Array) -> Array:
        """One value for each owner; NaN in the tables that are not given."""
        return np.concatenate([tables.get(table, np.full(len(names), np.nan)) for table, names in self.names.items()])

    @cached_property
    def sides(self) -> Array:
        """Of the box around the nodes and the floors."""
        xyz = self.geometry.xyz
        return np.append(np.ptp(np.vstack([xyz[:, :2], *self.floor_plan]), axis=0), np.ptp(xyz[:, 2]))

    @property
    def extent(self) -> float:
        return float(self.sides.max()) or 1.0

    @cached_property
    def frame_length(self) -> Array:
        start, end = self.geometry.xyz[self.geometry.frame_nodes.T]
        return np.linalg.norm(end - start, axis=1)

    @property
    def frame_span(self) -> Array:
        """Between the faces of any rigid ends."""
        return self.frame_length - self.geometry.frame_rigid_ends.sum(axis=1)

    @cached_property
    def middles(self) -> Array:
        """Of the owners."""
        g = self.geometry
        return np.vstack(
            [g.xyz[g.frame_nodes].mean(axis=1), g.xyz[g.shell_nodes].mean(axis=1), self.floor_center, g.xyz]
        )

    @cached_property
    def shell_areas(self) -> Array:
        """(shells, 3): each one's area, along its normal."""
        a, b, c, d = self.geometry.xyz[self.geometry.shell_nodes.T]
        return np.cross(c - a, d - b) / 2

    @cached_property
    def storey(self) -> Index:
        """For each owner, the floor at or next above it; of floors on one level, the nearest. -1 above them all."""
        storey, z = np.full(len(self.middles), -1), self.floor_center[:, 2]
        levels, level_of_floor = np.unique(z, return_inverse=True)
        level = np.searchsorted(levels, self.middles[:, 2] - 1e-6 * self.extent)
        for index in range(len(levels)):
            floors, some = np.flatnonzero(level_of_floor == index), np.flatnonzero(level == index)
            places, (low, high) = self.middles[some, None, :2], self.floor_plan[floors].transpose(1, 0, 2)
            storey[some] = floors[np.linalg.norm(places - np.clip(places, low, high), axis=2).argmin(axis=1)]
        storey[self.owners("diaphragms")] = np.arange(len(z))
        return storey
