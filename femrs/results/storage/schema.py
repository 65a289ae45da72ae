"""All that a run leaves, as plain data. These fields are saved: revisions.py says how to change them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femrs.common.arrays import Array, Index, Mask, Sparse
from femrs.common.result_layout import Layout
from femrs.common.units import UnitSystem
from femrs.inputs.schema.core import Response
from femrs.inputs.spectra import Curves
from femrs.results.storage.code import CodeDesign
from femrs.results.storage.measured import Comparison
from femrs.results.storage.migrations import revision


@dataclass(frozen=True, eq=False)
class Geometry:
    xyz: Array  # of the nodes
    grounded: Mask  # (nodes, 6)
    floor_of_node: Index
    frame_nodes: Index
    frame_axes: Array
    frame_released: Mask  # (frames, 2, 6)
    frame_rigid_ends: Array  # (frames, 2)
    frame_flexural: Array  # (frames, 2): EI about axes 3 and 2
    frame_sections: list[str]
    other_lines: Index  # springs and rigid links, as pairs of nodes
    frame_sides: Array  # (frames, 2): along axes 2 and 3
    shell_nodes: Index  # (shells, 4); a triangle repeats its last
    shell_sections: list[str]
    outlines: list[Array]  # of the floors; empty where none was given


@dataclass(frozen=True, eq=False)
class FloorRecord:
    rigid: Mask
    center: Array  # (f, 3)
    plan: Array  # (f, 2, 2)
    height: Array
    carrier: Index
    mass: Array
    inertia: Array  # about the center of mass
    center_of_mass: Array
    center_of_rigidity: Array


@dataclass(frozen=True, eq=False)
class ModeRecord:
    """The modes of one mass position."""

    position: str
    shift: tuple[float, float]
    names: list[str]
    omega: Array
    damping: Array
    movable: Array  # x y z rz
    participation: Array  # (modes, 4)
    shares: Array  # (modes, 5), of kinetic energy
    regularity: Array  # coupling, and twist period over sway period
    effective_height: Array
    states: Array  # the operator's input for each mode
    residual_states: Array  # and for the missing mass under unit x, y and z; may be empty


@dataclass(frozen=True, eq=False)
class Design:
    """What sets a code's response apart. Its accelerations are those behind the design forces."""

    edition: str
    gains: Array  # (positions, 3): on deflections, for each component
    torques: Array | None  # (quantities, 2): the size of the static torques' effects, for forces along x and y


@dataclass(frozen=True, eq=False)
class Mixture:
    """A damped response in one mass position, as uncorrelated parts of the motion."""

    extra: Array  # states that follow the modes'
    drives: Array  # (3, parts, modes and extra): for each component
    shortcut: Array  # the same, with damping by strain energy


@dataclass(frozen=True, eq=False)
class DampedModes:
    omega: Array
    damping: Array
    decay_rates: Array  # of the overdamped modes
    extra: Array  # states that follow the undamped modes'
    shapes: Array  # (2, modes and extra, damped modes): real and imaginary parts
    error: float
    shortcut: Array  # (2, modes): omega, and damping by strain energy
    coupling: float
    tuned: dict[str, dict[str, float]]
    braces: Index  # (braces, 2): their nodes
    places: Array  # (tuned dampers, 3)
    travel: Array  # (2, mounts and then tuned dampers, 3, damped modes): real and imaginary parts


@dataclass(frozen=True, eq=False)
class SupportRecord:
    """What sets a response to several groups of supports apart. The lists of arrays run over its mass positions."""

    groups: list[str]
    counts: list[int]  # of their supports
    centers: Array
    spectra: list[list[str | None]]  # of each group along x, y and z; None where it is not shaken
    displacements: Array  # (groups, 3), scaled
    turns: bool  # whether it can be combined again at any angle
    influence: Array  # (states, 3 groups)
    participation: list[Array]  # (modes, groups, 3)
    accelerations: list[Array]  # (modes, groups, 3)
    residuals: list[Array]  # (states, 3 groups)
    residual_accelerations: Array  # (groups, 3)
    mixing: list[Array]  # as in SupportShaking
    correlation: Array  # (groups, groups, modes + 2): between like terms, centered, along the first axis shaken
    peaks: dict[str, Array] = field(default_factory=dict)  # of the two parts, and of the groups' reactions


@dataclass(frozen=True, eq=False)
class ResponseRecord:
    description: str
    positions: list[int]  # into RunRecord.modes
    accelerations: list[Array]  # for each position, (modes, 3)
    residual_accelerations: Array  # (3,), zero without missing mass
    peaks: Array
    angles: Array | None
    governing: Index  # into positions
    design: Design | None = None
    mixtures: list[Mixture] = field(default_factory=list)  # for each position, where the modes are complex
    supports: SupportRecord | None = None


@dataclass(frozen=True, eq=False)
class Motion:
    """Under one motion of a suite, in one mass position. Any quantity is its row times `basis` times `coordinates`."""

    step: float
    extra: Array  # states that follow the modes' in the basis, such as the missing mass
    coordinates: Array  # (basis, samples)
    accelerations: Array  # of the leading coordinates, which carry the mass, beyond `ground`
    ground: Array  # (3, samples): the acceleration along x, y and z
    energy: Array  # (3, samples): put in, held, and lost to damping
    spectral: Array | None  # (modes, 3): spectral displacements, along the history's own axes
    groups: Array | None = None  # (groups, 3, samples): in place of `ground`, where supports move apart

    @property
    def shaking(self) -> Array:
        """(1 or groups, 3, samples)"""
        return self.ground[None] if self.groups is None else self.groups

    def basis(self, modes: ModeRecord) -> Array:
        return np.hstack([modes.states, self.extra])


@dataclass(frozen=True, eq=False)
class HistoryRecord:
    description: str
    suite: list[str]  # the name of each motion
    positions: list[int]  # into RunRecord.modes
    angle: float
    motions: list[list[Motion]]  # by motion, then by position
    peaks: Array
    times: Array
    governing: Index  # motion times the number of positions, plus position
    mean: Array | None  # over a suite, of each motion's envelope
    groups: list[str] = field(default_factory=list)  # of supports that move apart
    parts: dict[str, Array] = field(default_factory=dict)  # and then the inertial and pseudo-static peaks


@dataclass(frozen=True)
class Rule:
    """How a response was combined, so that its modal values can be combined again."""

    spectrum: str
    vertical: str | None
    scale: float
    modal: str
    duration: float | None
    directional: str
    minor: float
    angle: float | None

    @classmethod
    def of(cls, given: Response) -> Rule:
        return cls(
            spectrum=str(given.spectrum),
            vertical=None if given.vertical is None else str(given.vertical),
            scale=float(given.scale),
            modal=str(given.modal),
            duration=None if given.duration is None else float(given.duration),
            directional=str(given.directional),
            minor=given.minor_share,
            angle=None if given.angle is None else float(given.angle),
        )


@dataclass(frozen=True, eq=False)
class RunRecord:
    format: int
    version: str
    title: str
    units: UnitSystem
    model: str  # the input, as JSON
    p_delta: str
    equations: int
    warnings: list[str]
    notes: list[str]
    geometry: Geometry
    floors: FloorRecord
    total_mass: Array  # x y z, on supports too
    layout: Layout
    operator: Sparse
    modes: list[ModeRecord]  # the unshifted first
    static: dict[str, Array]
    imbalance: dict[str, float]
    responses: dict[str, ResponseRecord]
    combinations: dict[str, Array]  # (2, quantities): largest and least
    parameters: dict[str, int | float | str] = field(default_factory=dict)
    rules: dict[str, Rule] = field(default_factory=dict)  # of the responses
    spectra: dict[str, Curves] = field(default_factory=dict)  # as read, from files too
    code: CodeDesign | None = None
    damped: DampedModes | None = None
    histories: dict[str, HistoryRecord] = field(default_factory=dict)
    measured: Comparison | None = None
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)  # of the model, for stresses and ratios
    revision: int = field(default_factory=revision)  # of these records
