"""Integrate a frame's time history directly in OpenSees, by Newmark's average acceleration with Rayleigh damping.

The model must have rigid diaphragms, plain members, supports that are not on a floor, and no P-delta.
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.verification.peer.engine import ops
from tests.verification.peer.structure import Structure


def build(structure):
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    tags = {name: tag for tag, name in enumerate(structure.nodes, 1)}
    for name, xyz in structure.nodes.items():
        ops.node(tags[name], *xyz.tolist())
    for name, restrained in structure.held.items():
        ops.fix(tags[name], *map(int, restrained))
    for tag, member in enumerate(structure.members.values(), 1):
        ops.geomTransf("Linear", tag, *member.axes[2].tolist())
        values = (member.section[key] for key in ("E", "G", "A", "J", "I22", "I33", "As2", "As3"))
        ops.element("ElasticTimoshenkoBeam", tag, *map(tags.get, member.ends), *values, tag)
    for name, mass in structure.masses.items():
        if mass.any():
            ops.mass(tags[name], *mass.tolist())
    for tag, floor in enumerate(structure.floors.values(), len(tags) + 1):
        ops.node(tag, *floor.centroid.tolist(), floor.z)
        ops.fix(tag, 0, 0, 1, 1, 1, 0)
        ops.mass(tag, *np.insert(floor.mass, 2, [0, 0, 0]).tolist())
        ops.rigidDiaphragm(3, tag, *map(tags.get, floor.nodes))


def start(data, ground, step, system=("BandSPD",)):
    """Build the model and apply `ground`, which has the shape (3, samples) and a time step of `step` seconds."""
    structure = Structure(data)
    build(structure)
    damping = structure.analysis["damping"]
    omega_low, omega_high = 2 * np.pi / np.array(damping["periods"])
    ops.rayleigh(
        2 * damping["ratio"] * omega_low * omega_high / (omega_low + omega_high),
        0.0,
        2 * damping["ratio"] / (omega_low + omega_high),
        0.0,
    )
    for axis, values in enumerate(ground, 1):
        ops.timeSeries("Path", axis, "-dt", step, "-values", *values.tolist())
        ops.pattern("UniformExcitation", axis, axis, "-accel", axis)
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system(*system)
    ops.algorithm("Linear", "-factorOnce")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    return structure


def peaks(structure, steps, step):
    """Return the peak displacements (nodes, 6), peak end forces (frames, 2, 6) and relative roof accelerations.

    The accelerations are those of ux, uy and rz.
    """
    nodes, frames = len(structure.nodes), len(structure.members)
    with tempfile.TemporaryDirectory() as folder:
        displacements, forces, accelerations = (
            str(Path(folder, name)) for name in ("displacements", "forces", "accelerations")
        )
        ops.recorder("EnvelopeNode", "-file", displacements, "-nodeRange", 1, nodes, "-dof", 1, 2, 3, 4, 5, 6, "disp")
        ops.recorder("EnvelopeElement", "-file", forces, "-eleRange", 1, frames, "localForce")
        roof = nodes + len(structure.floors)
        ops.recorder("Node", "-file", accelerations, "-node", roof, "-dof", 1, 2, 6, "accel")
        if ops.analyze(steps, step):
            raise RuntimeError("OpenSees could not follow the history")
        ops.wipe()
        return (
            np.loadtxt(displacements)[2].reshape(-1, 6),
            np.loadtxt(forces)[2].reshape(-1, 2, 6),
            np.loadtxt(accelerations),
        )
