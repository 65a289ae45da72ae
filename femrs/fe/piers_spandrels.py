"""Wall results: the forces in piers, spandrels and section cuts, the coupling of walls, and the strain of panels."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from femrs.common import result_tables as tables
from femrs.common.arrays import (
    Array,
    Index,
    Sparse,
    assemble_blocks,
    build_rigid_transform,
    get_dofs,
    stack_blocks,
    sum_by_group,
)
from femrs.common.messages import InputError, quote
from femrs.fe.cut_planes import MAX_PLANE_SCATTER, UP, SectionCuts
from femrs.fe.elements.frame import compute_member_axes
from femrs.fe.loads import Loading
from femrs.fe.section_cuts import ForceSums, compute_fraction_beyond, compute_load_correction
from femrs.fe.structure import Structure
from femrs.inputs.schema import core as schema

_SIGNS = np.array([1, 1, 1, 1, -1, 1])  # as for frames, positive M2 compresses the +3 side
_TO_OVERTURNING = np.array([[0, 0, 0, 0, 1.0, 0], [0, 0, 0, -1, 0, 0]])  # along x and y, from a resultant


def check_cuts(model: schema.PlainModel, structure: Structure) -> None:
    """Raise the InputErrors that `WallResults` would. They depend only on geometry, so need no solution."""
    _list_coupled_piers(model, structure, SectionCuts.from_model(model, structure))
    _build_panel_rows(model.panels, structure)


class WallResults:
    """The recovery rows of piers, spandrels, section cuts, coupled walls and panels.

    Attributes
    ----------
    rows : dict
        For each of these result tables, the names of its items and its rows, which act on the displacements.
    """

    def __init__(self, model: schema.PlainModel, structure: Structure) -> None:
        self._structure = structure
        self._cuts = SectionCuts.from_model(model, structure)
        self._weights = _compute_weights(model, structure, self._cuts)
        self._sums = ForceSums(structure, len(self._weights), 6)
        for family, part in self._cuts.crossings.items():
            # The forces on an element's two sides differ by its own P-delta, so they are interpolated to the cut.
            node_factors = part.beyond - compute_fraction_beyond(part.beyond, part.heights)[:, None]
            self._sums.add(part.cuts, self._weights[part.cuts], family, part.elements, node_factors)
        self._add_joints()

        forces = self._sums.build_operator()
        self._piers = slice(12 * len(model.piers))
        self._spandrels = slice(self._piers.stop, self._piers.stop + 12 * len(model.spandrels))
        self._user_cuts = slice(self._spandrels.stop, None)
        self._coupling = self._build_coupling_rows(model)
        self.rows: dict[str, tuple[Iterable[str], Sparse]] = {
            tables.PIERS.name: (model.piers, forces[self._piers]),
            tables.SPANDRELS.name: (model.spandrels, forces[self._spandrels]),
            tables.CUTS.name: (model.cuts, forces[self._user_cuts]),
            tables.COUPLED_WALLS.name: (model.coupled_walls, self._coupling @ forces),
            tables.PANELS.name: (model.panels, _build_panel_rows(model.panels, structure)),
        }

    def compute_load_terms(self, loading: Loading) -> dict[str, Array]:
        """Return, by result table, the forces to add for the loads that act on the cut elements themselves."""
        structure = self._structure
        resultants = np.zeros((len(self._weights), 6))
        for family, part in self._cuts.crossings.items():
            loads = loading.on_elements[structure.families.index(family)][part.elements]
            if not loads.any():
                continue
            nodes = family.nodes[part.elements]
            fraction = compute_fraction_beyond(part.beyond, part.heights)
            corrections = compute_load_correction(structure, nodes, loads, part.beyond, part.heights, fraction[:, None])
            resultants += sum_by_group(corrections, part.cuts, len(resultants))
        forces = np.einsum("cqr,cr->cq", self._weights, resultants).ravel() - self._sums.sum_loads(loading.on_elements)
        return {
            tables.PIERS.name: forces[self._piers],
            tables.SPANDRELS.name: forces[self._spandrels],
            tables.CUTS.name: forces[self._user_cuts],
            tables.COUPLED_WALLS.name: self._coupling @ forces,
        }

    def _add_joints(self) -> None:
        """Add to each cut the beam-wall joints whose lines cross any of the shells that it cuts."""
        structure = self._structure
        _, quads, triangles = self._cuts.crossings.values()
        shells = np.concatenate([quads.elements, len(structure.shells[0].names) + triangles.elements])
        entries = np.ones(len(shells)), (np.concatenate([quads.cuts, triangles.cuts]), shells)
        cut_shells = sparse.csr_array(entries, shape=(len(self._weights), structure.joints.shells.shape[1]))
        cuts, joints = (cut_shells @ structure.joints.shells.T).nonzero()
        planes = self._cuts.planes
        levels = planes.level + planes.side * structure.tolerance
        self._sums.add_joints(cuts, self._weights[cuts], joints, planes.normal[cuts], levels[cuts])

    def _build_coupling_rows(self, model: schema.PlainModel) -> Sparse:
        """Return the matrix that gives the table of coupled walls from the forces on all the cuts.

        The overturning moment is that of the piers about their common centroid. The row of `axial_share` repeats that
        of `by_axial_force`; the layout divides it by the overturning moment after the modes are combined.
        """
        structure = self._structure
        walls, cuts = _list_coupled_piers(model, structure, self._cuts)
        count = len(model.coupled_walls)
        area = self._cuts.area[cuts, None]
        centroid = sum_by_group(area * self._cuts.centroid[cuts], walls, count) / sum_by_group(area, walls, count)
        about_centroid = _TO_OVERTURNING @ build_rigid_transform(structure.middle - centroid[walls]).mT
        overturning = about_centroid @ np.linalg.inv(self._weights[cuts])
        by_axial_force = overturning * [1, 0, 0, 0, 0, 0]
        blocks = np.stack([overturning, by_axial_force, by_axial_force], axis=2).reshape(-1, 6, 6)
        return assemble_blocks(blocks, get_dofs(walls), get_dofs(cuts), (6 * count, 6 * len(self._weights)))


def _list_coupled_piers(model: schema.PlainModel, structure: Structure, cuts: SectionCuts) -> Index:
    """Return every pair (2, n) of a coupled wall and the cut at the bottom of one of its piers."""
    bottom_cut = {name: 2 * index for index, name in enumerate(model.piers)}
    pairs = []
    for index, (name, entry) in enumerate(model.coupled_walls.items()):
        piers = list(dict.fromkeys(entry.piers))
        levels = cuts.centroid[[bottom_cut[pier] for pier in piers], 2]
        if np.ptp(levels) > structure.tolerance:
            problem = f"{quote(piers[levels.argmax()])} starts higher than another pier."
            raise InputError(f"{problem} List piers that stand on one level.", "coupled_walls", name, "piers")
        pairs += [(index, bottom_cut[pier]) for pier in piers]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T


def _compute_weights(model: schema.PlainModel, structure: Structure, cuts: SectionCuts) -> Array:
    """Return the matrices (c, 6, 6) that give P V2 V3 T M2 M3 from a resultant about the structure's middle.

    Moments are about the centroid of a pier or a spandrel, and about the given point of any other cut.
    """
    origins = cuts.centroid.copy()
    if model.cuts:
        origins[-len(model.cuts) :] = [cut.point for cut in model.cuts.values()]
    rotation = np.zeros((len(origins), 6, 6))
    rotation[:, :3, :3] = rotation[:, 3:, 3:] = compute_member_axes(cuts.planes.normal, np.radians(cuts.planes.angle))
    return _SIGNS[:, None] * rotation @ build_rigid_transform(structure.middle - origins).mT


def _build_panel_rows(panels: dict[str, schema.Panel], structure: Structure) -> Sparse:
    """Return the rows (3 panels, DOFs) of each panel's drift ratio, rotation and shear strain (their difference).

    They come from the least-squares fit of a uniform displacement gradient to the panel's four corners.
    """
    nodes = np.array([[structure.node_index[node] for node in panel.nodes] for panel in panels.values()], dtype=np.intp)
    nodes = nodes.reshape(-1, 4)
    arms = structure.xyz[nodes] - structure.xyz[nodes].mean(axis=1, keepdims=True)
    scatter, directions = np.linalg.eigh(arms[:, :, :2].mT @ arms[:, :, :2])
    along = np.column_stack([directions[:, :, 1], np.zeros(len(nodes))])
    along *= np.where(along @ [1, 1e-9, 0] < 0, -1, 1)[:, None]  # toward +X, or else toward +Y
    in_plane = np.stack([np.einsum("nkx,nx->nk", arms, along), arms[:, :, 2]], axis=2)
    narrowest = np.linalg.svd(in_plane, compute_uv=False)[:, 1]
    is_invalid = (scatter[:, 0] > MAX_PLANE_SCATTER * scatter[:, 1]) | (narrowest <= structure.tolerance)
    if is_invalid.any():
        name = list(panels)[is_invalid.argmax()]
        raise InputError("the nodes must be the corners of a vertical panel.", "panels", name, "nodes")
    gradient = np.linalg.pinv(in_plane)
    drift = gradient[:, 1, :, None] * along[:, None]
    rotation = -gradient[:, 0, :, None] * UP
    blocks = np.stack([drift, rotation, drift - rotation], axis=1).reshape(-1, 3, 12)
    return stack_blocks(blocks, get_dofs(nodes)[:, :, :3].reshape(-1, 12), structure.size)
