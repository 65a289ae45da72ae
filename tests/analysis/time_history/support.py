"""Chains of masses on springs, and records written to files."""

import numpy as np

import femrs


def chain(masses, stiffnesses, height=0.0, force="N", length="m", gravity=None, **analysis):
    """From the ground "0" up, along X."""
    model = femrs.Model(force=force, length=length, gravity=gravity)
    model.add_node(0, 0, 0, 0)
    model.add_support(0)
    for level, (mass, stiffness) in enumerate(zip(masses, stiffnesses, strict=True), 1):
        model.add_node(level, 0, 0, height * level)
        model.add_support(level, ["uy", "uz", "rx", "ry", "rz"])
        model.add_spring(level, [level - 1, level], {"ux": stiffness})
        model.add_mass(level, {"ux": mass})
    model.set_analysis(**{"modes": len(masses), **analysis})
    return model


def noise(folder, seed, count=600, step=0.01):
    """A short burst in m/s2, and its entry in a model."""
    values = np.random.default_rng(seed).standard_normal(count) * np.sin(np.linspace(0, np.pi, count)) ** 2
    values = np.convolve(values, np.hanning(7), "same") * (np.arange(count) > 0)
    np.savetxt(folder / f"{seed}.txt", values)
    return values, {"file": str(folder / f"{seed}.txt"), "unit": "m/s2", "step": step}
