"""A format-1 dict read into members, floors and lumped masses. No stiffness is formed here."""

import math
from collections import defaultdict
from dataclasses import dataclass

import networkx as nx
import numpy as np

DOFS = ("ux", "uy", "uz", "rx", "ry", "rz")
LOADS = ("fx", "fy", "fz", "mx", "my", "mz")
FORCES = ("P", "V2", "V3", "T", "M2", "M3")
METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
LATERAL = [0, 1, 5]
SAME_LEVEL = 1e-6


def vector(entry, keys):
    return np.array([entry.get(key, 0.0) for key in keys], float)


def resultant(points, loads):
    """Return the resultant, about the origin, of six-component loads at points."""
    points, loads = np.reshape(points, (-1, 3)), np.reshape(loads, (-1, 6))
    total = loads.sum(axis=0)
    total[3:] += np.cross(points, loads[:, :3]).sum(axis=0)
    return total


def as_one_body(masses, points):
    """Combine masses (ux, uy, rz) at points in plan into one such mass, and return it with its centroid."""
    (mx, my, spin), (x, y) = np.array(masses).T, np.array(points).T
    # Mass that moves along Y has its lever arm along X, and the other way round.
    cx = my @ x / my.sum() if my.any() else x[0]
    cy = mx @ y / mx.sum() if mx.any() else y[0]
    return np.array([mx.sum(), my.sum(), spin.sum() + mx @ (y - cy) ** 2 + my @ (x - cx) ** 2]), np.array([cx, cy])


def section_properties(section, material):
    """Return the modified stiffness properties (a shear area of None is rigid), and the mass per unit length."""
    if section["shape"] == "rect":
        depth, width = section["depth"], section["width"]
        long, short = max(depth, width), min(depth, width)
        area, ratio = depth * width, short / long
        values = {
            "A": area,
            "I33": area * depth**2 / 12,
            "I22": area * width**2 / 12,
            "J": long * short**3 * (1 / 3 - 0.21 * ratio * (1 - ratio**4 / 12)),
            "As2": area / 1.2,
            "As3": area / 1.2,
        }
    elif section["shape"] == "general":
        values = {key: section.get(key) for key in ("A", "I33", "I22", "J", "As2", "As3")}
    else:
        raise NotImplementedError(f"the peer has no {section['shape']} section")
    mass = values["A"] * material.get("density", 0.0)
    for key, factor in section.get("factors", {}).items():
        if values[key] is not None:
            values[key] *= factor
    return {**values, "E": material["E"], "G": material["E"] / (2 + 2 * material["nu"]), "mass": mass}


def local_axes(start, end, angle):
    """Return the local axes 1, 2 and 3 as rows."""
    one = (end - start) / np.linalg.norm(end - start)
    towards = np.array([1.0, 0, 0] if np.hypot(one[0], one[1]) < 1e-3 else [0, 0, 1.0])
    two = towards - (towards @ one) * one
    two /= np.linalg.norm(two)
    three = np.cross(one, two)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return np.array([one, cos * two + sin * three, cos * three - sin * two])


@dataclass
class Member:
    ends: list[str]
    axes: np.ndarray
    length: float
    rigid: list[float]
    releases: list[list[str]]
    section: dict


@dataclass
class Shell:
    corners: list[str]
    section: str
    mass: float


@dataclass
class Floor:
    z: float
    nodes: list[str]
    center: np.ndarray
    size: np.ndarray
    low: np.ndarray  # corners of the nodes' bounding box
    high: np.ndarray
    mass: np.ndarray  # ux, uy and rz about `centroid`: the floor's own and its nodes'
    centroid: np.ndarray


class Structure:
    def __init__(self, data):
        self.data = data
        self.analysis = data.get("analysis", {})
        self.metres = METRES[data["units"]["length"]]
        self.gravity = data.get("gravity", 9.80665 / self.metres)
        self.nodes = {str(name): np.array(xyz, float) for name, xyz in data["nodes"].items()}
        self.members = {name: self._member(frame) for name, frame in data.get("frames", {}).items()}
        self.shells = {name: self._shell(shell) for name, shell in data.get("shells", {}).items()}
        self.links = [_ends(link) for link in data.get("rigid_links", {}).values()]
        self.springs = [(_ends(s), vector(s["k"], DOFS)) for s in data.get("springs", {}).values()]
        self.held = {}
        for name, kind in data.get("supports", {}).items():
            dofs = kind if isinstance(kind, list) else {"fixed": DOFS, "pinned": DOFS[:3]}[kind]
            self.held[str(name)] = np.isin(DOFS, dofs)
        self.masses = self._lumped_masses()
        self.floors = {name: self._floor(entry) for name, entry in data.get("diaphragms", {}).items()}

    def _member(self, frame):
        start, end = (self.nodes[name] for name in _ends(frame))
        section = self.data["sections"][frame["section"]]
        return Member(
            ends=_ends(frame),
            axes=local_axes(start, end, frame.get("angle", 0.0)),
            length=float(np.linalg.norm(end - start)),
            rigid=frame.get("rigid_ends", [0.0, 0.0]),
            releases=[frame.get("releases", {}).get(side, []) for side in "ij"],
            section=section_properties(section, self.data["materials"][section["material"]]),
        )

    def _shell(self, shell):
        """A rectangle, as in the benchmark towers, which alone use shells here."""
        section = self.data["sections"][shell["section"]]
        a, b, _, d = (self.data["nodes"][name] for name in _ends(shell))
        density = self.data["materials"][section["material"]].get("density", 0.0)
        return Shell(_ends(shell), shell["section"], math.dist(a, b) * math.dist(a, d) * section["thickness"] * density)

    def _lumped_masses(self):
        masses = defaultdict(lambda: np.zeros(6))
        for name, mass in self.data.get("masses", {}).items():
            masses[str(name)] += vector(mass, DOFS) if isinstance(mass, dict) else [mass] * 3 + [0] * 3
        for member in self.members.values():
            for name in member.ends:
                masses[name][:3] += member.section["mass"] * member.length / 2
        for shell in self.shells.values():
            for name in shell.corners:
                masses[name][:3] += shell.mass / 4
        for name, mass in masses.items():
            mass[2] *= self.analysis.get("vertical_mass", True)
            if name in self.held:
                mass[self.held[name]] = 0
        return masses

    def _floor(self, entry):
        """Build a floor, moving its nodes' lateral mass out of `masses` so that it can be shifted with the floor."""
        if "nodes" in entry:
            names = _ends(entry)
        else:
            names = [name for name, xyz in self.nodes.items() if abs(xyz[2] - entry["z"]) < SAME_LEVEL]
        if any(self.held[name][LATERAL].any() for name in names if name in self.held):
            raise NotImplementedError("the peer cannot share reactions among supports on a diaphragm")
        plan = np.array([self.nodes[name][:2] for name in names])
        low, high = plan.min(axis=0), plan.max(axis=0)
        center = np.array(entry.get("center", (low + high) / 2), float)
        size = np.array(entry.get("size", high - low), float)
        own = entry.get("mass", 0.0)
        parts = [[own, own, entry.get("inertia", own * (size @ size) / 12)]]
        for name in names:
            parts.append(self.masses[name][LATERAL])
            self.masses[name][LATERAL] = 0
        z = float(self.nodes[names[0]][2])
        return Floor(z, names, center, size, low, high, *as_one_body(parts, [center, *plan]))

    def graph(self):
        """Nodes joined by anything that can pass a force."""
        graph = nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(member.ends for member in self.members.values())
        graph.add_edges_from(self.links)
        graph.add_edges_from(ends for ends, _ in self.springs if len(ends) == 2)
        for floor in self.floors.values():
            nx.add_path(graph, floor.nodes)
        return graph

    def carried(self, floor):
        """Return the nodes and floors above a section cut just below a floor."""
        upper = self.graph().subgraph(name for name, xyz in self.nodes.items() if xyz[2] > floor.z - SAME_LEVEL)
        nodes = nx.node_connected_component(upper, floor.nodes[0])
        return nodes, [name for name, other in self.floors.items() if other.nodes[0] in nodes]

    def carrier(self, floor):
        """Return the supporting floor, which is the highest floor reached on the way down, or None for the ground."""
        graph = self.graph()
        lower = [name for name, xyz in self.nodes.items() if xyz[2] < floor.z - SAME_LEVEL]
        floor_of = {node: name for name, other in self.floors.items() for node in other.nodes}
        between = graph.subgraph([*floor.nodes, *(name for name in lower if name not in floor_of)])
        reached = nx.node_boundary(graph, nx.node_connected_component(between, floor.nodes[0]), lower)
        return max((floor_of[node] for node in reached), key=lambda name: self.floors[name].z, default=None)

    def line_loads(self, case):
        """Return each member's uniform load in global axes."""
        weight = np.array([0, 0, -self.gravity * case.get("self_weight", 0.0)])
        given = case.get("frames", {})
        return {
            name: weight * member.section["mass"] + vector(given.get(name, {}), ("wx", "wy", "wz"))
            for name, member in self.members.items()
        }


def _ends(entry):
    return [str(name) for name in entry["nodes"]]
