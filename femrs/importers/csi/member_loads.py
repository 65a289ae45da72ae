"""Point and linearly varying loads on members, converted to the uniform and nodal loads that a model can hold."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi import Tables
from femrs.importers.csi.offsets import Vector, compute_frame_axes
from femrs.importers.csi.tables import compute_gross_properties
from femrs.importers.import_log import ImportLog
from femrs.inputs.schema.core import END_FORCES, FORCE_NAMES

# The frames into which a member is divided: each one's name, and its start and stop as fractions of the member.
FramePieces = Sequence[tuple[str, float, float]]
UNIFORM_LOAD_KEYS = ("wx", "wy", "wz")
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_BENDING_PLANES = ((1, 5, 1), (2, 4, -1))  # the DOF of the shear, the DOF of the moment, and the sign of the slope
_NONUNIFORM_LOAD = (
    "Point, partial and varying loads on a frame are applied as their mean plus end loads. Displacements and reactions "
    "are exact, but that frame's own end forces omit the fixed-end forces of the non-uniform part"
)


def compute_rigidities(tables: Tables, name: str | None) -> tuple[float, float, float]:
    """Return a section's EA (Et for a shell), and EI/(G·As) for bending about axes 3 and 2, or zeros if unknown."""
    section = tables["sections"].get(name, {})
    material = tables["materials"].get(section.get("material"))
    if not material or "E" not in material:
        return 0.0, 0.0, 0.0
    if section["shape"] == "shell":
        return material["E"] * section["thickness"], 0.0, 0.0
    gross = compute_gross_properties(str(name), section)._asdict()
    modified = {key: value * section.get("factors", {}).get(key, 1.0) for key, value in gross.items()}
    e_over_g = 2 + 2 * material["nu"]
    return (
        material["E"] * modified["A"],
        e_over_g * modified["I33"] / modified["As2"],
        e_over_g * modified["I22"] / modified["As3"],
    )


class CaseLoads:
    """The loads of one case, in global axes, which are summed as they are read."""

    def __init__(self, tables: Tables, log: ImportLog) -> None:
        self._tables = tables
        self._log = log
        self.self_weight = 0.0
        self.nodes: dict[str, Array] = defaultdict(lambda: np.zeros(6))
        self.frames: dict[str, Array] = defaultdict(lambda: np.zeros(3))  # force per length
        self.shells: dict[str, Array] = defaultdict(lambda: np.zeros(3))  # force per area

    def build_table(self) -> dict[str, Any]:
        """Return the case's entry in the `loads` table, which is empty if there is no load."""
        table = {
            "self_weight": self.self_weight,
            "nodes": _tabulate(self.nodes, FORCE_NAMES),
            "frames": _tabulate(self.frames, UNIFORM_LOAD_KEYS),
            "shells": _tabulate(self.shells, UNIFORM_LOAD_KEYS),
        }
        return {key: value for key, value in table.items() if value}

    def add_distributed_load(
        self, pieces: FramePieces, span: tuple[float, float], start: Vector, stop: Vector, line: int = 0
    ) -> None:
        """Add a load that varies linearly from `start` to `stop` over `span`, two fractions of a member's length.

        `start` and `stop` are three forces and three moments per unit length.
        """
        first, last = np.array(start, dtype=float), np.array(stop, dtype=float)
        is_uniform_force = (first == last).all() and not first[3:].any()
        for name, low, high in pieces:
            a, b = max(low, span[0]), min(high, span[1])
            if b - a <= 1e-9:
                continue
            if is_uniform_force and b - a > high - low - 1e-6:
                self.frames[name] += first[:3]
                continue
            loaded_points, lengths = self._place_gauss_points(name, (a - low) / (high - low), (b - low) / (high - low))
            along_span = (low + loaded_points * (high - low) - span[0]) / (span[1] - span[0])
            loads = lengths[:, None] * (first + np.outer(along_span, last - first))
            # The mean acts as a uniform load, and what remains goes to the ends.
            all_points, all_lengths = self._place_gauss_points(name, 0, 1)
            mean = np.append(loads[:, :3].sum(axis=0) / all_lengths.sum(), [0, 0, 0])
            self.frames[name] += mean[:3]
            remainder = np.vstack([loads, -np.outer(all_lengths, mean)])
            self._add_end_loads(name, np.append(loaded_points, all_points), remainder)
            self._log.add_approximation(_NONUNIFORM_LOAD, line)

    def add_point_load(self, pieces: FramePieces, fraction: float, load: Vector, line: int = 0) -> None:
        """Add three forces and three moments at a fraction of a member's length."""
        name, low, high = next((piece for piece in pieces if fraction <= piece[2]), pieces[-1])
        along_piece = min(max((fraction - low) / (high - low), 0), 1)
        self._add_end_loads(name, np.array([along_piece]), np.array([load], dtype=float))
        if 1e-6 < along_piece < 1 - 1e-6:
            self._log.add_approximation(_NONUNIFORM_LOAD, line)

    def _measure_frame(self, name: str) -> tuple[Array, float, float, float]:
        """Return a frame's ends (2, 3), its length, and the lengths of its rigid zones at i and j."""
        frame = self._tables["frames"][name]
        ends = np.array([self._tables["nodes"][node] for node in frame["nodes"]], dtype=float)
        rigid_i, rigid_j = frame.get("rigid_ends", (0.0, 0.0))
        return ends, math.dist(*ends), rigid_i, rigid_j

    def _place_gauss_points(self, name: str, start: float, stop: float) -> tuple[Array, Array]:
        """Return Gauss points between two fractions of a frame's length, and the length that each point represents."""
        _, length, rigid_i, rigid_j = self._measure_frame(name)
        faces = [face for face in (rigid_i / length, 1 - rigid_j / length) if start < face < stop]
        intervals = np.array(list(pairwise([start, *faces, stop])))
        half = np.diff(intervals) / 2
        points = intervals.mean(axis=1, keepdims=True) + half * _GAUSS_POINTS
        return points.ravel(), (length * half * _GAUSS_WEIGHTS).ravel()

    def _add_end_loads(self, name: str, fractions: Array, loads: Array) -> None:
        """Add the nodal loads that are equivalent, by the frame's shape functions, to point loads (n, 6) on it."""
        frame = self._tables["frames"][name]
        ends, length, rigid_i, rigid_j = self._measure_frame(name)
        axes = compute_frame_axes(ends[0], ends[1], frame.get("angle", 0.0))
        local = (loads.reshape(-1, 2, 3) @ axes.T).reshape(-1, 6)
        x = fractions * length
        clear_length = length - rigid_i - rigid_j
        xi = (x - rigid_i) / clear_length
        in_span = (xi > 0) & (xi < 1)
        at_faces = self._compute_face_loads(frame, clear_length, xi[in_span], local[in_span])
        # The loads at the faces, and those on the rigid zones, are moved to the nodes by statics.
        for end, (face, node, in_zone) in enumerate(((rigid_i, 0, xi <= 0), (length - rigid_j, length, xi >= 1))):
            forces = np.vstack([at_faces[end], local[in_zone]])
            arms = np.append(face, x[in_zone]) - node
            forces[:, 3:] += np.cross(np.outer(arms, [1, 0, 0]), forces[:, :3])
            self.nodes[frame["nodes"][end]] += (forces.sum(axis=0).reshape(2, 3) @ axes).ravel()

    def _compute_face_loads(self, frame: dict[str, Any], clear_length: float, xi: Array, loads: Array) -> Array:
        """Return the local loads (2, 6) at the ends of the clear span, from point loads at fractions `xi` of it."""
        releases = frame.get("releases", {})
        released = np.array([[force in releases.get(end, ()) for force in END_FORCES] for end in "ij"])
        at_faces = np.zeros((2, 6))
        for dof in (0, 3):  # axial force and torque
            to_j = xi
            if released[0, dof] != released[1, dof]:
                to_j = np.full(len(xi), 1.0 if released[0, dof] else 0.0)
            at_faces[:, dof] = np.array([1 - to_j, to_j]) @ loads[:, dof]
        shear_ratios = compute_rigidities(self._tables, frame.get("section"))[1:]
        for (shear, moment, sign), ratio in zip(_BENDING_PLANES, shear_ratios, strict=True):
            dofs = [shear, moment]
            scale = np.array([1, sign * clear_length])
            phi = 12 * ratio / clear_length**2
            at_faces[:, dofs] = _compute_bending_loads(xi, loads[:, dofs] / scale, phi, released[:, dofs]) * scale
        return at_faces


def _tabulate(loads: dict[str, Array], keys: Sequence[str]) -> dict[str, dict[str, float]]:
    """Return the components of each load by their keys, without those that are only round-off."""
    table = {}
    for name, load in loads.items():
        if round_off := 1e-13 * abs(load).max():
            table[name] = {key: value for key, value in zip(keys, load.tolist(), strict=True) if abs(value) > round_off}
    return table


def _compute_bending_loads(s: Array, loads: Array, phi: float, released: Array) -> Array:
    """Return the equivalent force and moment at each end, (2, 2), of a Timoshenko beam of unit length.

    `loads` (n, 2) are forces and moments at the positions `s`, and `phi` is 12·EI/(G·As·L²). The DOFs marked in
    `released` (2, 2) are removed by static condensation.
    """
    # The deflection and the section's rotation under a unit translation of end j:
    translation = (3 * s**2 - 2 * s**3 + phi * s) / (1 + phi)
    rotation = 6 * (s - s**2) / (1 + phi)
    deflections = np.array(
        [1 - translation, (s - translation + s * (1 - s)) / 2, translation, (s - translation - s * (1 - s)) / 2]
    )
    rotations = np.array([-rotation, 1 - s - rotation / 2, rotation, s - rotation / 2])
    end_loads = deflections @ loads[:, 0] + rotations @ loads[:, 1]
    antisymmetric, symmetric = np.array([[2, 1, -2, 1], [0, 1, 0, -1]])  # the two modes of bending
    K = 3 / (1 + phi) * np.outer(antisymmetric, antisymmetric) + np.outer(symmetric, symmetric)
    for dof in np.flatnonzero(released):
        if K[dof, dof] > 1e-9:
            carry_over = K[:, dof] / K[dof, dof]
            end_loads = end_loads - carry_over * end_loads[dof]
            K = K - np.outer(carry_over, K[dof])
    return end_loads.reshape(2, 2)
