"""The geometry of a structure and the names of its parts, as needed to draw it, whether or not it was solved."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from femrs.common.arrays import Array, Index
from femrs.results.storage.schema import Geometry, RunData

_LEVEL_TOLERANCE = 1e-6  # as a fraction of the structure's extent


@dataclass(frozen=True)
class NamedGeometry:
    """The geometry of a structure, with the names of its objects.

    The *objects* are the frames, shells, floors and nodes, numbered in that order. Each drawn point belongs to one.
    """

    geometry: Geometry
    names: dict[str, list[str]]  # under "frames", "shells", "diaphragms" and "nodes"
    floor_center: Array  # (floors, 3)
    floor_plan: Array  # (floors, 2, 2): the low and high corners of the bounding rectangle
    center_of_mass: Array  # (floors, 2); NaN for a floor with no mass
    center_of_rigidity: Array  # (floors, 2)

    @classmethod
    def from_run(cls, run: RunData) -> Self:
        """Return the geometry of a solved model."""
        floors = run.floors
        names = {table: run.layout.tables[table][0] for table in ("frames", "shells", "diaphragms", "nodes")}
        return cls(run.geometry, names, floors.center, floors.plan, floors.center_of_mass, floors.center_of_rigidity)

    def find_objects(self, table: str) -> Index:
        """Return the object numbers of one table's entries."""
        tables = list(self.names)
        first = sum(len(self.names[earlier]) for earlier in tables[: tables.index(table)])
        return first + np.arange(len(self.names[table]))

    def gather_by_object(self, **tables: Array) -> Array:
        """Return one value for each object, from the values of each table. Tables that are not given get NaN."""
        return np.concatenate([tables.get(table, np.full(len(names), np.nan)) for table, names in self.names.items()])

    @cached_property
    def dimensions(self) -> Array:
        """The dimensions along x, y and z of the bounding box of the nodes and floors."""
        xyz = self.geometry.xyz
        return np.append(np.ptp(np.vstack([xyz[:, :2], *self.floor_plan]), axis=0), np.ptp(xyz[:, 2]))

    @property
    def extent(self) -> float:
        """The largest dimension of the bounding box, or 1 if it is a single point."""
        return float(self.dimensions.max()) or 1.0

    @cached_property
    def frame_length(self) -> Array:
        """The distance between the nodes of each frame."""
        start, end = self.geometry.xyz[self.geometry.frame_nodes.T]
        return np.linalg.norm(end - start, axis=1)

    @property
    def frame_span(self) -> Array:
        """The clear span of each frame, between the faces of any rigid ends."""
        return self.frame_length - self.geometry.frame_rigid_ends.sum(axis=1)

    @cached_property
    def object_centers(self) -> Array:
        """The center of each object, shape (objects, 3)."""
        xyz = self.geometry.xyz
        frame_centers = xyz[self.geometry.frame_nodes].mean(axis=1)
        shell_centers = xyz[self.geometry.shell_nodes].mean(axis=1)
        return np.vstack([frame_centers, shell_centers, self.floor_center, xyz])

    @cached_property
    def shell_areas(self) -> Array:
        """The area of each shell, as a vector along its normal, shape (shells, 3)."""
        a, b, c, d = self.geometry.xyz[self.geometry.shell_nodes.T]
        return np.cross(c - a, d - b) / 2

    @cached_property
    def storey_of_object(self) -> Index:
        """The floor at or next above each object, or -1 above the top floor. On a shared level, it is the nearest."""
        storey = np.full(len(self.object_centers), -1)
        elevations = self.floor_center[:, 2]
        levels, floor_level = np.unique(elevations, return_inverse=True)
        object_level = np.searchsorted(levels, self.object_centers[:, 2] - _LEVEL_TOLERANCE * self.extent)
        for level in range(len(levels)):
            floors = np.flatnonzero(floor_level == level)
            objects = np.flatnonzero(object_level == level)
            xy = self.object_centers[objects, None, :2]
            low, high = self.floor_plan[floors].transpose(1, 0, 2)
            storey[objects] = floors[np.linalg.norm(xy - np.clip(xy, low, high), axis=2).argmin(axis=1)]
        storey[self.find_objects("diaphragms")] = np.arange(len(elevations))
        return storey
