"""A tower's job as an OpenSeesPy user would script it: python -m tests.benchmarks.opensees_job MODEL

For each mass position: build, gravity step, `eigen`, `responseSpectrumAnalysis` mode by mode, read the
displacements and frame forces, CQC3 in NumPy. Where there is a choice it takes the quicker way: one element
to a member, each floor's mass on one node, one analysis per mode scaled to both directions, and only a few
numbers printed. It is for timing. `tests.verification.peer.runner` is the reference for member forces, because under
P-delta OpenSees reads a mode's forces with that mode's axial force in place of gravity's.
"""

import json
import sys
from pathlib import Path

import numpy as np

from tests.verification.peer.combine import accelerations, correlation, peaks
from tests.verification.peer.engine import MISSING, ops
from tests.verification.peer.structure import Structure

SPECTRUM, GRAVITY = 1, 2  # tags of time series


def build(structure, shift):
    """Build the model, and return the number of joints. The floors' nodes come after them."""
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    tags = {name: tag for tag, name in enumerate(structure.nodes, 1)}
    for name, xyz in structure.nodes.items():
        ops.node(tags[name], *xyz.tolist())
    for name, restraints in structure.held.items():
        ops.fix(tags[name], *map(int, restraints))
    transforms = {}
    for tag, member in enumerate(structure.members.values(), 1):
        axis_3 = tuple(member.axes[2].tolist())
        if axis_3 not in transforms:
            transforms[axis_3] = len(transforms) + 1
            ops.geomTransf("PDelta", transforms[axis_3], *axis_3)
        values = (member.section[key] for key in ("E", "G", "A", "J", "I22", "I33", "As2", "As3"))
        ends = map(tags.get, member.ends)
        # Without the flag this element ignores its P-delta transformation.
        ops.element("ElasticTimoshenkoBeam", tag, *ends, *values, transforms[axis_3], "-geomNonlinear")
    sections = {name: tag for tag, name in enumerate(structure.data["sections"], 1)}
    for name, section in structure.data["sections"].items():
        if section["shape"] == "shell":
            material, factors = structure.data["materials"][section["material"]], section["factors"]
            elastic = material["E"] * factors["membrane"], material["nu"], section["thickness"]
            bending = factors["bending"] / factors["membrane"]
            ops.section("ElasticMembranePlateSection", sections[name], *elastic, 0.0, bending)
    for tag, shell in enumerate(structure.shells.values(), len(structure.members) + 1):
        ops.element("ASDShellQ4", tag, *map(tags.get, shell.corners), sections[shell.section])
    for name, mass in structure.masses.items():
        if mass.any():
            ops.mass(tags[name], *mass.tolist())
    for tag, floor in enumerate(structure.floors.values(), len(tags) + 1):
        ops.node(tag, *(floor.centroid + floor.size * shift).tolist(), floor.z)
        ops.fix(tag, 0, 0, 1, 1, 1, 0)
        ops.mass(tag, *np.insert(floor.mass, 2, [0, 0, 0]).tolist())
        ops.rigidDiaphragm(3, tag, *map(tags.get, floor.nodes))
    return len(tags)


def apply_gravity(structure):
    ops.timeSeries("Constant", GRAVITY)
    ops.pattern("Plain", 1, GRAVITY)
    ((case, factor),) = structure.analysis["p_delta"].items()
    loads = structure.line_loads(structure.data["loads"][case])
    # At the nodes, since the fixed-end forces of member loads would remain in every mode's forces.
    lumped = {name: np.zeros(6) for name in structure.nodes}
    for name, member in structure.members.items():
        for end in member.ends:
            lumped[end][:3] += factor * loads[name] * member.length / 2
    weight = factor * structure.data["loads"][case]["self_weight"] * structure.gravity
    for shell in structure.shells.values():
        for corner in shell.corners:
            lumped[corner][2] -= weight * shell.mass / 4
    for tag, load in enumerate(lumped.values(), 1):
        ops.load(tag, *load.tolist())
    ops.constraints("Transformation")
    ops.numberer("Plain")  # Mumps orders the equations itself
    ops.system("Mumps", "-matrixType", 1, "-ICNTL7", 4)  # positive definite, PORD ordering: the quickest
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1):
        raise RuntimeError("the gravity step failed")


def solve_mass_position(structure, response, shift):
    """Return the periods, and the peak and critical angle of every displacement and frame force."""
    joints = build(structure, shift)
    apply_gravity(structure)
    periods = 2 * np.pi / np.sqrt(ops.eigen(structure.analysis["modes"]))
    properties = ops.modalProperties("-return")
    factors = np.array([properties["partiFactorMX"], properties["partiFactorMY"]]).T
    points = [float(period) for period in structure.data["spectra"][response["spectrum"]]["periods"]]
    values = accelerations(structure, response["spectrum"], points).tolist()
    ops.timeSeries("Path", SPECTRUM, "-time", *points, "-values", *values)
    rows = []
    for mode, factor in enumerate(factors, 1):
        stronger = int(np.abs(factor).argmax())
        ops.responseSpectrumAnalysis(SPECTRUM, stronger + 1, "-mode", mode)
        displacements = [ops.nodeDisp(tag) for tag in range(1, joints + 1)]
        forces = [ops.eleResponse(tag, "localForce") for tag in range(1, len(structure.members) + 1)]
        rows.append(np.append(displacements, forces) / factor[stronger])
    x, y = factors.T[:, :, None] * rows
    rho = correlation(periods, structure.analysis.get("damping", 0.05))
    peak, angle, _ = peaks(x, y, np.zeros_like(x), rho, response)
    return periods, peak, angle


def main(path):
    if ops is None:
        sys.exit(MISSING)
    structure = Structure(json.loads(Path(path).read_text()))
    (response,) = structure.data["responses"].values()
    e = response.get("eccentricity", 0.05)
    shifts = [(0, 0), (e, 0), (-e, 0), (0, e), (0, -e)][: 5 if "accidental_torsion" in response else 1]
    periods, peak, _ = zip(*(solve_mass_position(structure, response, shift) for shift in shifts), strict=True)
    displacements = np.max(peak, axis=0)[: 6 * len(structure.nodes)].reshape(-1, 6)
    print(
        json.dumps({"periods": periods[0].tolist(), "displacements": displacements[:, :2].max(axis=0).tolist()}),
        flush=True,
    )


if __name__ == "__main__":
    main(sys.argv[1])
