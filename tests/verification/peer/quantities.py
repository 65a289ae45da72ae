"""Every reported quantity of one solved loading, as a flat vector with a path for each entry."""

import numpy as np

from tests.verification.peer.structure import DOFS, FORCES, LATERAL, LOADS, resultant

# An edge drift appears twice, once for each edge; the larger is chosen after combination.
STOREY = ("shear_x", "shear_y", "drift_x", "drift_y", *["edge_drift_x", "edge_drift_y"] * 2)


class Quantities:
    def __init__(self, domain):
        self.domain, self.structure = domain, domain.structure
        s = self.structure
        self.grounded = {name: np.zeros(6) for name in s.held}
        for ends, stiffness in s.springs:
            if len(ends) == 1:
                self.grounded[ends[0]] = self.grounded.get(ends[0], 0) + stiffness
        self.above = {name: self._above(floor) for name, floor in s.floors.items()}
        self.carrier = {name: s.carrier(floor) for name, floor in s.floors.items()}
        self.paths = [
            *(("base", key) for key in LOADS),
            *(("nodes", name, key) for name in s.nodes for key in DOFS),
            *(("frames", name, end, key) for name in s.members for end in "ij" for key in FORCES),
            *(("reactions", name, key) for name in self.grounded for key in LOADS),
            *(("diaphragms", name, DOFS[k]) for name in s.floors for k in LATERAL),
            *(("storeys", name, key) for name in s.floors for key in STOREY),
        ]

    def _above(self, floor):
        """Return the tags of everything above a section cut just below the floor."""
        domain = self.domain
        nodes, floors = self.structure.carried(floor)
        tags = {domain.nodes[name] for name in nodes}
        for name in floors:
            tags |= {domain.centers[name], *domain.mass_points[name].values()}
        return tags

    def read(self, loading):
        s, domain = self.structure, self.domain
        nodes = domain.displacements(domain.nodes.values())
        moved = dict(zip(s.nodes, nodes, strict=True))
        floors = dict(zip(s.floors, domain.displacements(domain.centers.values())[:, LATERAL], strict=True))
        reactions = [
            (domain.support_force(name) if name in s.held else 0) - stiffness * moved[name]
            for name, stiffness in self.grounded.items()
        ]
        # Each load with its point of action, and the nodes that must all be above a cut for it to be so.
        loads = [(domain.xyz[tag], load, {tag}) for tag, load in loading.points.items()]
        for name, load in loading.lines.items():
            first, second = (domain.nodes[end] for end in s.members[name].ends)
            total = np.append(load * s.members[name].length, [0, 0, 0])
            loads.append(((domain.xyz[first] + domain.xyz[second]) / 2, total, {first, second}))
        base = -resultant([load[0] for load in loads], [load[1] for load in loads])
        storeys = []
        for name, floor in s.floors.items():
            storeys.append(sum((f[:2] for _, f, tags in loads if tags <= self.above[name]), np.zeros(2)))
            for point in (floor.center, floor.low, floor.high):
                storeys.append(self._sway(floors, name, point) - self._sway(floors, self.carrier[name], point))
        parts = [base, nodes, domain.frame_forces(), reactions, list(floors.values()), storeys]
        return np.concatenate([np.ravel(part) for part in parts])

    def _sway(self, motions, name, point):
        if name is None:
            return np.zeros(2)
        ux, uy, rz = motions[name]
        dx, dy = point - self.structure.floors[name].center
        return np.array([ux - rz * dy, uy + rz * dx])


def nest(values):
    """Convert a dict from paths to numbers into a nested tree."""
    tree = {}
    for (*branches, leaf), value in values.items():
        node = tree
        for key in branches:
            node = node.setdefault(key, {})
        node[leaf] = float(value)
    return tree
