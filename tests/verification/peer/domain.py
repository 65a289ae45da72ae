"""The structure as a linear OpenSees model, with its static and eigen solutions.

Rigid ends, rigid links and diaphragms form chains of constraints, which OpenSees' Transformation handler
gets wrong without warning, and its Lagrange handler rejects a constraint on fewer than six directions.
So no constraint here retains a constrained node: chains are broken by `_tie`, which is exact.

P-delta is a set of springs made from given axial forces. OpenSees' own P-delta elements follow the
current axial force, which would make every load case nonlinear, and leave out the rigid ends.
"""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count, pairwise

import networkx as nx
import numpy as np

from tests.verification.peer.engine import ops
from tests.verification.peer.structure import FORCES, LOADS, as_one_body, vector

PIECES = 4  # elements per member under P-delta; the error falls with the fourth power
GLOBAL = np.eye(3)
FLAT = [0, 0, 1, 1, 1, 0]  # held at a point that only follows a floor


@dataclass
class Loading:
    points: dict = field(default_factory=dict)  # node tag: six forces
    lines: dict = field(default_factory=dict)  # member name: uniform load in global axes


class Domain:
    """A model in OpenSees. OpenSees holds only one model, so creating a Domain invalidates the previous one."""

    def __init__(self, structure, shifts=((0, 0),), axial=None, pieces=PIECES):
        """`shifts`: mass positions as fractions of a floor's size. `axial`: member to P at its faces."""
        ops.wipe()
        ops.logFile(os.devnull, "-noEcho")  # it warns of each "zero-length" spring that has a length
        ops.model("basic", "-ndm", 3, "-ndf", 6)
        self.structure, self.tags, self.xyz = structure, count(1), {}
        self.nodes = {name: self._node(xyz) for name, xyz in structure.nodes.items()}
        self.rigid = nx.Graph([(self.nodes[a], self.nodes[b]) for a, b in structure.links])
        self.rigid.add_nodes_from(self.nodes.values())
        # Any stiffness makes an exact tie; one like the members' keeps the pivots comparable.
        members = structure.members.values()
        self.tie_stiffness = max((m.section["E"] * m.section["A"] / m.length for m in members), default=1.0)
        self.beams, self.end_elements, self.faces = {}, {}, {}
        for name, member in structure.members.items():
            self._member(name, member, axial[name] if axial else None, pieces if axial else 1)
        # With `fix`, a pinned node that retains a rigid end turns wrongly from the second load step on.
        self.supports = {
            name: self._tie(self.nodes[name], self._node(structure.nodes[name], [1] * 6), held, GLOBAL)
            for name, held in structure.held.items()
        }
        for ends, stiffness in structure.springs:
            tags = [self.nodes[name] for name in ends]
            if len(tags) == 1:
                tags.append(self._node(self.xyz[tags[0]], held=[1] * 6))
            self._spring(*tags, stiffness, GLOBAL)
        self.bodies = {}
        for body in nx.connected_components(self.rigid):
            root, *others = sorted(body)
            for tag in others:
                ops.rigidLink("beam", root, tag)
            self.bodies.update(dict.fromkeys(body, (root, *others)))
        self.centers, self.mass_points = {}, {}
        for name, floor in structure.floors.items():
            self._floor(name, floor, shifts)

    def _node(self, xyz, held=None):
        tag = next(self.tags)
        self.xyz[tag] = np.array(xyz, float)
        ops.node(tag, *self.xyz[tag].tolist())
        if held:
            ops.fix(tag, *held)
        return tag

    def _spring(self, first, second, stiffness, axes):
        """Add a spring on the relative displacement of two nodes, with no lever arm between them."""
        directions = [index + 1 for index in range(6) if stiffness[index]]
        if not directions:
            return []
        materials = [next(self.tags) for _ in directions]
        for material, direction in zip(materials, directions, strict=True):
            ops.uniaxialMaterial("Elastic", material, float(stiffness[direction - 1]))
        tag = next(self.tags)
        options = ["-mat", *materials, "-dir", *directions, "-orient", *axes[:2].ravel().tolist()]
        ops.element("zeroLength", tag, first, second, *options)
        return [tag]

    def _tie(self, first, second, locked, axes):
        """Constrain two nodes by springs of k and -k in series. The node between them acts as a Lagrange multiplier."""
        middle = self._node(self.xyz[first])
        self._spring(first, middle, np.full(6, self.tie_stiffness), axes)
        return self._spring(middle, second, -self.tie_stiffness * np.array(locked), axes)

    def _member(self, name, member, axial, pieces):
        joints = [self.nodes[end] for end in member.ends]
        clear = member.length - sum(member.rigid)
        start = self.xyz[joints[0]] + member.rigid[0] * member.axes[0]

        def tension(distance):  # from face i
            return axial[0] + (axial[1] - axial[0]) * distance / clear

        self.faces[name], tips = [], []
        for side, joint in enumerate(joints):
            face, arm = joint, member.rigid[side]
            if arm:
                face = self._node(start + side * clear * member.axes[0])
                self.rigid.add_edge(joint, face)
                if axial is not None:
                    string = tension(clear + arm / 2 if side else -arm / 2) / arm
                    self._spring(joint, face, [0, string, string, 0, 0, 0], member.axes)
            self.faces[name].append(face)
            tips.append(self._hinge(face, member, member.releases[side]) if member.releases[side] else face)

        step = clear / pieces
        inner = [self._node(start + k * step * member.axes[0]) for k in range(1, pieces)]
        transform = next(self.tags)
        ops.geomTransf("Linear", transform, *member.axes[2].tolist())
        elements = []
        for k, (first, second) in enumerate(pairwise([tips[0], *inner, tips[1]])):
            elements.append([self._beam(first, second, member.section, transform)])
            if axial is not None:
                # The energy P/2 * integral of slope^2: the chord's part, and that of a constant curvature.
                force = tension((k + 0.5) * step)
                chord, bow = force / step, force * step / 12
                elements[-1] += self._spring(first, second, [0, chord, chord, 0, bow, bow], member.axes)
        self.beams[name] = [piece[0] for piece in elements]
        self.end_elements[name] = elements[0], elements[-1]

    def _beam(self, first, second, s, transform):
        tag = next(self.tags)
        torsion = s["J"] or 1e-12 * s["I33"]  # or the inner nodes could spin
        shear = [s[key] or 1e12 * s["A"] for key in ("As2", "As3")]
        values = map(float, [s["E"], s["G"], s["A"], torsion, s["I22"], s["I33"], *shear])
        ops.element("ElasticTimoshenkoBeam", tag, first, second, *values, transform)
        return tag

    def _hinge(self, face, member, released):
        tip = self._node(self.xyz[face])
        self._tie(face, tip, ~np.isin(FORCES, released), member.axes)
        return tip

    def _floor(self, name, floor, shifts):
        self.centers[name] = self._node([*floor.center, floor.z], FLAT)
        self.mass_points[name] = {
            shift: self._node([*(floor.centroid + floor.size * shift), floor.z], FLAT) for shift in shifts
        }
        # A second tie to the same rigid body would be redundant.
        tied = {self.bodies[self.nodes[node]]: self.nodes[node] for node in floor.nodes}
        followers = list(self.mass_points[name].values())
        for body, tag in tied.items():
            if len(body) == 1:
                followers.append(tag)
            else:  # a stand-in follows the floor in plan, and the joint in the other directions
                followers.append(self._node(self.xyz[tag]))
                self._tie(tag, followers[-1], [1] * 6, GLOBAL)
        ops.rigidDiaphragm(3, self.centers[name], *followers)

    def lean_storeys(self):
        """Add P-delta by mass: in each storey, a spring of -g/h times the supported mass, at that mass's centroid."""
        s = self.structure
        for name, floor in s.floors.items():
            carried, carrier = [s.floors[other] for other in s.carried(floor)[1]], s.carrier(floor)
            mass, centroid = as_one_body([one.mass for one in carried], [one.centroid for one in carried])
            foot = s.floors[carrier].z if carrier else min(xyz[2] for xyz in s.nodes.values())
            ends = []
            for on, z in ((carrier, foot), (name, floor.z)):
                ends.append(self._node([*centroid, z], FLAT if on else [1] * 6))
                if on:
                    ops.rigidDiaphragm(3, self.centers[on], ends[-1])
            self._spring(*ends, -s.gravity / (floor.z - foot) * np.insert(mass, 2, [0, 0, 0]), GLOBAL)

    def tip_links(self, forces):
        """P-delta of rigid links, as the manual defines it. `forces`: node to its `nodal_forces`."""
        s = self.structure
        on_floors = {name for floor in s.floors.values() for name in floor.nodes}
        for body in nx.connected_components(nx.Graph(s.links)):
            pivot, block = min(body & on_floors or body), np.zeros((3, 3))
            for name in body:
                arm = s.nodes[name] - s.nodes[pivot]
                block += forces[name][2] * arm[2] * np.diag([1, 1, 0])
                if name not in on_floors:
                    work = np.outer([*forces[name][:2], 0], [*arm[:2], 0])
                    block += np.trace(work) * np.eye(3) - (work + work.T) / 2
            stiffness, axes = np.linalg.eigh(block)
            self._spring(self.nodes[pivot], self._node(s.nodes[pivot], [1] * 6), [0, 0, 0, *stiffness], axes.T)

    def masses(self, shift):
        """Return the six masses of each node tag, with the floor masses at one mass position."""
        masses = {self.nodes[name]: mass for name, mass in self.structure.masses.items() if mass.any()}
        for name, floor in self.structure.floors.items():
            masses[self.mass_points[name][shift]] = np.insert(floor.mass, 2, [0, 0, 0])
        return masses

    def loading(self, case):
        points = defaultdict(lambda: np.zeros(6))
        for table, tags in (("nodes", self.nodes), ("diaphragms", self.centers)):
            for name, load in case.get(table, {}).items():
                points[tags[str(name)]] += vector(load, LOADS)
        return Loading(points, self.structure.line_loads(case))

    def _prepare(self):
        ops.wipeAnalysis()
        ops.constraints("Transformation")
        ops.numberer("RCM")
        ops.system("SuperLU")  # the ties need pivoting, for which Mumps runs out of workspace
        ops.algorithm("Linear", "-factorOnce")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")

    def modes(self, masses, number):
        """Return the squared frequencies, and the mass-normalised shapes as (mode, node of `masses`, 6)."""
        real = np.array(list(masses.values()))
        # ARPACK needs more DOFs with mass than it has vectors. The modes of these tiny masses are dropped below.
        tiny_mass = 1e-13 * real[:, :3].sum() if np.count_nonzero(real) < 4 * number + 20 else 0.0
        joints = set(self.nodes.values())
        for tag in self.xyz:
            ops.mass(tag, *(masses.get(tag, np.zeros(6)) + (tiny_mass if tag in joints else 0)).tolist())
        self._prepare()
        squares = np.array(ops.eigen(number))
        shapes = np.array([[ops.nodeEigenvector(tag, k + 1) for tag in masses] for k in range(number)])
        if squares.min() <= 0:
            raise ValueError("the structure has buckled")
        modal_mass = (shapes**2 * real).sum(axis=(1, 2))
        keep = modal_mass > 0.5  # ARPACK normalises with the tiny masses included
        return squares[keep], shapes[keep] / np.sqrt(modal_mass[keep])[:, None, None]

    def solve(self, loadings):
        """Yield each loading while OpenSees holds its solution. Once only, and after any `modes`."""
        times = list(map(float, range(len(loadings) + 2)))
        for step, loading in enumerate(loadings, 1):
            ops.timeSeries("Path", step, "-time", *times, "-values", *[float(t == step) for t in times])
            ops.pattern("Plain", step, step)
            for tag, load in loading.points.items():
                ops.load(tag, *load.tolist())
            for name, load in loading.lines.items():
                self._line_load(name, load)
        self._prepare()
        for loading in loadings:
            if ops.analyze(1):
                raise RuntimeError("OpenSees could not solve the model")
            yield loading

    def _line_load(self, name, load):
        member = self.structure.members[name]
        along, two, three = (member.axes @ load).tolist()
        ops.eleLoad("-ele", *self.beams[name], "-type", "-beamUniform", two, three, along)
        for end, face, arm in zip(member.ends, self.faces[name], member.rigid, strict=True):
            for tag in (self.nodes[end], face) if arm else ():
                ops.load(tag, *(load * arm / 2).tolist(), 0.0, 0.0, 0.0)

    def displacements(self, tags):
        return np.array([ops.nodeDisp(tag) for tag in tags]).reshape(-1, 6)

    def frame_forces(self):
        """Return the internal forces as (member, end, force)."""
        on_ends = np.zeros((len(self.end_elements), 2, 6))
        for row, ends in zip(on_ends, self.end_elements.values(), strict=True):
            for side, tags in enumerate(ends):
                for tag in tags:
                    row[side] += ops.eleForce(tag)[6 * side : 6 * side + 6]
        axes = np.array([member.axes for member in self.structure.members.values()]).reshape(-1, 3, 3)
        local = np.einsum("mab,mekb->meka", axes, on_ends.reshape(-1, 2, 2, 3)).reshape(-1, 2, 6)
        # End i looks along -1. A right-handed moment about 2 stretches the +3 side, so M2 is its opposite.
        return local * [[-1], [1]] * [1, 1, 1, 1, -1, 1]

    def support_force(self, name):
        """Return the reaction, which is the force that the ground exerts on the far end of the support's constraint."""
        return sum(np.array(ops.eleForce(tag)[6:]) for tag in self.supports[name])

    def nodal_forces(self, loading):
        """(node, 3): what its loads, members, springs and support put on each node, for links and floors to take."""
        s = self.structure
        moved = dict(zip(s.nodes, self.displacements(self.nodes.values()), strict=True))
        total = {name: np.array(loading.points.get(tag, np.zeros(6))[:3]) for name, tag in self.nodes.items()}
        for (name, member), ends in zip(s.members.items(), self.frame_forces(), strict=True):
            for node, sign, force, arm in zip(member.ends, (1, -1), ends, member.rigid, strict=True):
                total[node] += sign * force[:3] @ member.axes + arm * loading.lines[name]
        for ends, stiffness in s.springs:
            for node, other in zip(ends, ends[::-1] if len(ends) == 2 else [None], strict=True):
                total[node] += (stiffness * (moved.get(other, 0) - moved[node]))[:3]
        for name in s.held:
            total[name] += self.support_force(name)[:3]
        return np.array(list(total.values()))
