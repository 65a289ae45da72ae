"""Loads of any shape along a member, as the uniform and the nodal loads that a model can hold."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from femrs.common.arrays import Array
from femrs.importers.csi import Tables
from femrs.importers.csi.mass_source import gross_properties
from femrs.importers.csi.offsets import Vector, frame_axes
from femrs.importers.import_log import Account
from femrs.inputs.schema.core import END_FORCES, FORCE_NAMES

Pieces = Sequence[tuple[str, float, float]]  # a member's frames, each from and to a share of its length
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_UNEVEN = (
    "Point, partial and varying loads on a frame act as their mean and as end loads. Displacements and reactions are "
    "exact, but that frame's own end forces lack the fixed-end forces of the uneven part"
)


def rigidities(tables: Tables, name: str | None) -> tuple[float, float, float]:
    """A section's EA (a shell's Et), and EI over G·As for bending about axes 3 and 2. Zeros if it is not known."""
    section = tables["sections"].get(name, {})
    material = tables["materials"].get(section.get("material"))
    if not material or "E" not in material:
        return 0.0, 0.0, 0.0
    if section["shape"] == "shell":
        return material["E"] * section["thickness"], 0.0, 0.0
    gross = gross_properties(str(name), section)._asdict()
    p = {key: value * section.get("factors", {}).get(key, 1.0) for key, value in gross.items()}
    over_g = 2 + 2 * material["nu"]
    return material["E"] * p["A"], over_g * p["I33"] / p["As2"], over_g * p["I22"] / p["As3"]


class Loads:
    """One load case, summed as it is read."""

    def __init__(self, tables: Tables, account: Account) -> None:
        self._tables, self._account = tables, account
        self.self_weight = 0.0
        self.nodes: dict[str, Array] = defaultdict(lambda: np.zeros(6))
        self.frames: dict[str, Array] = defaultdict(lambda: np.zeros(3))
        self.shells: dict[str, Array] = defaultdict(lambda: np.zeros(3))

    def table(self) -> dict[str, Any]:
        """Empty if there is no load."""
        table: dict[str, Any] = {"self_weight": self.self_weight}
        for kind, keys in (("nodes", FORCE_NAMES), ("frames", ("wx", "wy", "wz")), ("shells", ("wx", "wy", "wz"))):
            table[kind] = {
                name: {key: part for key, part in zip(keys, load.tolist(), strict=True) if abs(part) > noise}
                for name, load in getattr(self, kind).items()
                if (noise := 1e-13 * abs(load).max())
            }
        return {key: value for key, value in table.items() if value}

    def spread(self, pieces: Pieces, shares: tuple[float, float], start: Vector, stop: Vector, line: int = 0) -> None:
        """Three forces and three moments per length, in global axes, that vary linearly between two shares."""
        first, last = np.array(start, dtype=float), np.array(stop, dtype=float)
        for name, low, high in pieces:
            a, b = max(low, shares[0]), min(high, shares[1])
            if b - a <= 1e-9:
                continue
            if b - a > high - low - 1e-6 and (first == last).all() and not first[3:].any():
                self.frames[name] += first[:3]
                continue
            at, weights = self._samples(name, (a - low) / (high - low), (b - low) / (high - low))
            along = (low + at * (high - low) - shares[0]) / (shares[1] - shares[0])
            loads = weights[:, None] * (first + np.outer(along, last - first))
            everywhere, lengths = self._samples(name, 0, 1)
            mean = np.append(loads[:, :3].sum(axis=0) / lengths.sum(), [0, 0, 0])
            self.frames[name] += mean[:3]
            self._at_ends(name, np.append(at, everywhere), np.vstack([loads, -np.outer(lengths, mean)]))
            self._account.approximated(_UNEVEN, line)

    def point(self, pieces: Pieces, share: float, load: Vector, line: int = 0) -> None:
        name, low, high = next((piece for piece in pieces if share <= piece[2]), pieces[-1])
        at = min(max((share - low) / (high - low), 0), 1)
        self._at_ends(name, np.array([at]), np.array([load], dtype=float))
        if 1e-6 < at < 1 - 1e-6:
            self._account.approximated(_UNEVEN, line)

    def _shape(self, name: str) -> tuple[Array, float, float, float]:
        frame = self._tables["frames"][name]
        ends = np.array([self._tables["nodes"][node] for node in frame["nodes"]], dtype=float)
        at_i, at_j = frame.get("rigid_ends", (0.0, 0.0))
        return ends, math.dist(*ends), at_i, at_j

    def _samples(self, name: str, start: float, stop: float) -> tuple[Array, Array]:
        """Gauss points as shares of the frame's length, and the length that each stands for."""
        _, length, at_i, at_j = self._shape(name)
        faces = [face for face in (at_i / length, 1 - at_j / length) if start < face < stop]
        parts = np.array(list(pairwise([start, *faces, stop])))
        half = np.diff(parts) / 2
        return (parts.mean(axis=1, keepdims=True) + half * _POINTS).ravel(), (length * half * _WEIGHTS).ravel()

    def _at_ends(self, name: str, shares: Array, loads: Array) -> None:
        """What the member would put on its nodes if they were held, by its own shapes of deflection."""
        frame, (ends, length, at_i, at_j) = self._tables["frames"][name], self._shape(name)
        axes, clear = frame_axes(ends[0], ends[1], frame.get("angle", 0.0)), length - at_i - at_j
        local, x = (loads.reshape(-1, 2, 3) @ axes.T).reshape(-1, 6), shares * length
        xi = (x - at_i) / clear
        within, total = (xi > 0) & (xi < 1), np.zeros((2, 6))
        released = np.array([[f in frame.get("releases", {}).get(end, ()) for f in END_FORCES] for end in "ij"])
        s, inner = xi[within], local[within]
        for dof in (0, 3):
            to_j = s if released[0, dof] == released[1, dof] else np.full(len(s), float(released[0, dof]))
            total[:, dof] = np.array([1 - to_j, to_j]) @ inner[:, dof]
        shear = rigidities(self._tables, frame.get("section"))[1:]
        for (force, moment, sense), ratio in zip(((1, 5, 1), (2, 4, -1)), shear, strict=True):
            lever = np.array([1, sense * clear])
            held = _bending(s, inner[:, [force, moment]] / lever, 12 * ratio / clear**2, released[:, [force, moment]])
            total[:, [force, moment]] = held * lever
        for end, (face, node, rigid) in enumerate(((at_i, 0, xi <= 0), (length - at_j, length, xi >= 1))):
            parts, arms = np.vstack([total[end], local[rigid]]), np.append(face, x[rigid]) - node
            parts[:, 3:] += np.cross(np.outer(arms, [1, 0, 0]), parts[:, :3])
            self.nodes[frame["nodes"][end]] += (parts.sum(axis=0).reshape(2, 3) @ axes).ravel()


def _bending(s: Array, loads: Array, phi: float, released: Array) -> Array:
    """End forces and moments of a Timoshenko beam of unit length, from forces and moments at `s`."""
    sway, tilt = (3 * s**2 - 2 * s**3 + phi * s) / (1 + phi), 6 * (s - s**2) / (1 + phi)
    turns = (s - sway + s * (1 - s)) / 2, (s - sway - s * (1 - s)) / 2
    deflection = np.array([1 - sway, turns[0], sway, turns[1]])
    slope = np.array([-tilt, 1 - s - tilt / 2, tilt, s - tilt / 2])
    held = deflection @ loads[:, 0] + slope @ loads[:, 1]
    sheared, bowed = np.array([[2, 1, -2, 1], [0, 1, 0, -1]])
    stiffness = 3 / (1 + phi) * np.outer(sheared, sheared) + np.outer(bowed, bowed)
    for dof in np.flatnonzero(released):
        if stiffness[dof, dof] > 1e-9:
            follow = stiffness[:, dof] / stiffness[dof, dof]
            held, stiffness = held - follow * held[dof], stiffness - np.outer(follow, stiffness[dof])
    return held.reshape(2, 2)
