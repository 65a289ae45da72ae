"""The plain data of a run. Every field name here is saved, and migrations.py explains how to change one.

A *state* is a vector of displacements and forces, from which `RunData.operator` gives every reported quantity.
An array of states has one column for each. All values are in the model's units.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femrs.common.arrays import Array, Index, Mask, Sparse
from femrs.common.result_layout import ResultLayout
from femrs.common.units import UnitSystem
from femrs.inputs.schema.core import Response
from femrs.inputs.spectra import Curves
from femrs.results.storage.code import CodeDesign
from femrs.results.storage.eigensolution import Eigensolution
from femrs.results.storage.measured import ModeComparison
from femrs.results.storage.migrations import get_current_revision


@dataclass(frozen=True, eq=False)
class Geometry:
    """The nodes, elements and floors, as needed to draw the structure and to evaluate frames between their ends."""

    xyz: Array  # (nodes, 3)
    grounded: Mask  # (nodes, 6): the DOFs with a restraint or a spring to the ground
    floor_of_node: Index
    frame_nodes: Index  # (frames, 2)
    frame_axes: Array  # (frames, 3, 3): the local axes, as rows
    frame_released: Mask  # (frames, 2, 6)
    frame_rigid_ends: Array  # (frames, 2)
    frame_flexural: Array  # (frames, 2): EI about axes 3 and 2
    frame_sections: list[str]
    other_lines: Index  # (lines, 2): the nodes of springs and rigid links
    frame_sides: Array  # (frames, 2): the section's dimensions along axes 2 and 3
    shell_nodes: Index  # (shells, 4); a triangle repeats its last node
    shell_sections: list[str]
    outlines: list[Array]  # (points, 2) for each floor; empty if the floor has no outline


@dataclass(frozen=True, eq=False)
class FloorData:
    """The geometry and mass of the floors. The first axis of every array runs over the floors."""

    rigid: Mask
    center: Array  # (floors, 3): the point at which results are reported
    plan: Array  # (floors, 2, 2): the low and high corners of the bounding rectangle
    height: Array  # of the storey below
    carrier: Index  # the supporting floor; negative for the ground
    mass: Array
    inertia: Array  # about the center of mass
    center_of_mass: Array  # (floors, 2)
    center_of_rigidity: Array  # (floors, 2)


@dataclass(frozen=True, eq=False)
class ModeData:
    """The undamped modes of one mass position."""

    position: str
    shift: tuple[float, float]  # along x and y, as fractions of each floor's size
    names: list[str]
    omega: Array  # in rad/s
    damping: Array
    movable: Array  # (4,): the unrestrained mass along x, y and z, and its moment of inertia about z
    participation: Array  # (modes, 4): participation factors, for shapes of unit modal mass
    shares: Array  # (modes, 5): the fractions of kinetic energy in x, y, z, torsion and local motion
    regularity: Array  # (2,): lateral-torsional coupling, and the torsional period over the translational period
    effective_height: Array
    states: Array  # (states, modes)
    residual_states: Array  # (states, 3): the missing mass under unit accelerations; no columns if no case uses it
    eigensolution: Eigensolution | None = None  # release 1.0.0 did not save it


@dataclass(frozen=True, eq=False)
class CodeScalingData:
    """The extra data of a response that a building code has scaled. Its accelerations give the design forces."""

    edition: str
    gains: Array  # (positions, 3): scale factors on the deflections, for each component of ground motion
    torques: Array | None  # (quantities, 2): the magnitudes caused by the static torques for x and for y


@dataclass(frozen=True, eq=False)
class ComplexResponseFactors:
    """The covariance factors of a response with non-classical damping, in one mass position. See `FactoredResponse`."""

    extra: Array  # the states that follow those of the modes in the basis
    drives: Array  # (3, parts, basis vectors): the factors by complex CQC, for each component of ground motion
    shortcut: Array  # the same by the modal strain energy method


@dataclass(frozen=True, eq=False)
class ComplexModeData:
    """The complex modes, with the masses centered."""

    omega: Array  # |λ|, in rad/s
    damping: Array
    decay_rates: Array  # of the overdamped modes, in 1/s
    extra: Array  # the states that follow those of the undamped modes in the basis
    shapes: Array  # (2, basis vectors, complex modes): the real and imaginary parts
    error: float  # of the reduced basis, as a fraction of a mode's energy
    shortcut: Array  # (2, modes): omega and damping by the modal strain energy method
    coupling: float  # the largest off-diagonal damping that this method neglects
    tuned: dict[str, dict[str, float]]  # the mass, period and damping of each tuned damper
    braces: Index  # (braces, 2): the nodes of the viscous braces
    places: Array  # (tuned dampers, 3): their coordinates
    travel: Array  # (2, 2·tuned dampers, 3, complex modes): the real and imaginary motion of the mounts, then dampers


@dataclass(frozen=True, eq=False)
class MultiSupportData:
    """The extra data of a response to multi-support excitation. Each list of arrays runs over its mass positions."""

    groups: list[str]
    counts: list[int]  # the number of supports in each group
    centers: Array  # (groups, 3)
    spectra: list[list[str | None]]  # the spectrum of each group along x, y and z; None without ground motion
    displacements: Array  # (groups, 3): the peak ground displacements, scaled
    turns: bool  # whether the response can be combined again at any angle
    influence: Array  # (states, 3·groups): the influence vectors
    participation: list[Array]  # (modes, groups, 3)
    accelerations: list[Array]  # (modes, groups, 3): spectral accelerations
    residuals: list[Array]  # (states, 3·groups): the missing mass under unit accelerations
    residual_accelerations: Array  # (groups, 3)
    mixing: list[Array]  # the factors of a `FactoredResponse` whose basis is the modes, `residuals` and `influence`
    # (groups, groups, modes + 2): the correlation between two groups in each mode, then in ground displacement and in
    # ground acceleration. It is for the centered masses and the first excited axis.
    correlation: Array
    # The peaks of the "inertial" and "pseudo_static" parts, and under "groups" those of each group's reactions.
    peaks: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class ResponseData:
    """A response-spectrum case."""

    description: str
    positions: list[int]  # indices into `RunData.modes`
    accelerations: list[Array]  # (modes, 3) for each mass position: the scaled spectral accelerations
    residual_accelerations: Array  # (3,): on the missing mass; zero without the missing-mass correction
    peaks: Array  # (quantities,)
    angles: Array | None  # (quantities,): the critical angles, if CQC3 searched for them
    governing: Index  # (quantities,): indices into `positions`
    design: CodeScalingData | None = None  # only for the response of a building code
    mixtures: list[ComplexResponseFactors] = field(
        default_factory=list
    )  # for each mass position, under non-classical damping
    supports: MultiSupportData | None = None  # only under multi-support excitation


@dataclass(frozen=True, eq=False)
class MotionSolution:
    """The solution of a time history under one ground motion, in one mass position.

    The history of any quantity is its row of the operator, times the basis, times `coordinates`.
    """

    step: float  # in seconds
    extra: Array  # the states that follow those of the modes in the basis, such as the missing-mass correction
    coordinates: Array  # (basis vectors, samples)
    accelerations: Array  # of the leading coordinates, which have mass, relative to `ground`
    ground: Array  # (3, samples): the ground acceleration along x, y and z
    energy: Array  # (3, samples): the input, stored (kinetic and strain) and dissipated energy
    spectral: Array | None  # (modes, 3): the records' spectral displacements, along the history's own axes
    groups: Array | None = None  # (groups, 3, samples): replaces `ground` under multi-support excitation

    @property
    def ground_accelerations(self) -> Array:
        """The ground accelerations, shape (groups, 3, samples). Uniform ground motion counts as one group."""
        return self.ground[None] if self.groups is None else self.groups

    def build_basis(self, modes: ModeData) -> Array:
        """Return the states (states, basis vectors) that `coordinates` multiply."""
        return np.hstack([modes.states, self.extra])


@dataclass(frozen=True, eq=False)
class HistoryData:
    """A time-history case."""

    description: str
    suite: list[str]  # the name of each ground motion
    positions: list[int]  # indices into `RunData.modes`
    angle: float  # of the records' x axis, in degrees from +X
    motions: list[list[MotionSolution]]  # by ground motion, then by mass position
    peaks: Array  # (quantities,)
    times: Array  # (quantities,): the time of each peak
    governing: Index  # (quantities,): motion index · number of positions + position index
    mean: Array | None  # for a suite, the mean of each motion's envelope over the mass positions
    groups: list[str] = field(default_factory=list)  # the support groups, under multi-support excitation
    parts: dict[str, Array] = field(default_factory=dict)  # and then the "inertial" and "pseudo_static" peaks


@dataclass(frozen=True)
class CombinationRules:
    """The spectra and combination rules of a response, kept so that its modal values can be combined again."""

    spectrum: str
    vertical: str | None
    scale: float
    modal: str
    duration: float | None
    directional: str
    minor: float
    angle: float | None

    @classmethod
    def from_response(cls, response: Response) -> CombinationRules:
        """Return the rules of an entry of [responses]."""
        return cls(
            spectrum=str(response.spectrum),
            vertical=None if response.vertical is None else str(response.vertical),
            scale=float(response.scale),
            modal=str(response.modal),
            duration=None if response.duration is None else float(response.duration),
            directional=str(response.directional),
            minor=response.minor_ratio,
            angle=None if response.angle is None else float(response.angle),
        )


@dataclass(frozen=True, eq=False)
class RunData:
    """Everything that a run computed. It is the root of the results file."""

    format: int
    version: str
    title: str
    units: UnitSystem
    model: str  # the input, as JSON
    p_delta: str  # a description of the loads that cause P-delta, or "off"
    equations: int
    warnings: list[str]
    notes: list[str]
    geometry: Geometry
    floors: FloorData
    total_mass: Array  # (3,): along x, y and z, including the mass on supports
    layout: ResultLayout
    operator: Sparse  # (quantities, states): the recovery operator
    modes: list[ModeData]  # for each mass position, with the centered one first
    static: dict[str, Array]
    imbalance: dict[str, float]
    responses: dict[str, ResponseData]
    combinations: dict[str, Array]  # (2, quantities): the maximum and the minimum
    parameters: dict[str, int | float | str] = field(default_factory=dict)
    rules: dict[str, CombinationRules] = field(default_factory=dict)  # of each response
    spectra: dict[str, Curves] = field(default_factory=dict)  # including those read from files
    code: CodeDesign | None = None
    damped: ComplexModeData | None = None
    histories: dict[str, HistoryData] = field(default_factory=dict)
    measured: ModeComparison | None = None
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)  # the model's tables that stresses and ratios need
    revision: int = field(default_factory=get_current_revision)  # of the saved format
