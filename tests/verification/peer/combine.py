"""Spectral accelerations, and the modal and directional rules."""

import numpy as np

from tests.verification.peer.structure import METRES


def accelerations(structure, name, periods):
    spectrum = structure.data["spectra"][name]
    if max(periods) > spectrum["periods"][-1]:
        raise ValueError(f"spectrum {name} ends before the first period")
    unit = spectrum["unit"]
    scale = structure.gravity if unit == "g" else METRES[unit.removesuffix("/s2")] / structure.metres
    return scale * np.interp(periods, spectrum["periods"], spectrum["values"])


def correlation(periods, damping):
    """Return Der Kiureghian's correlation coefficients for equal damping."""
    r = np.divide.outer(periods, periods)
    return 8 * damping**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * damping**2 * r * (1 + r) ** 2)


def peaks(x, y, z, rho, response):
    """Combine signed (mode, quantity) values for ground motion along each axis.

    Returns the peaks; and, where each has its own critical angle, the angles and how far each peak falls
    when the earthquake turns a quarter from there.
    """
    absolute = response.get("modal") == "abs"
    rule, minor = response.get("directional", "cqc3"), response.get("minor", 1.0)

    def product(a, b):
        return (a * (rho @ b)).sum(axis=0)

    def peak(a):
        return np.abs(a).sum(axis=0) if absolute else np.sqrt(np.maximum(product(a, a), 0))

    def components(angle):
        cos, sin = np.cos(angle), np.sin(angle)
        return np.array([peak(cos * x + sin * y), peak(cos * y - sin * x), peak(z)])

    def root_sum(parts, second):
        return np.sqrt(np.array([1, second**2, 1]) @ parts**2)

    if rule == "cqc3" and minor < 1 and "angle" not in response:
        # The squared peak is a quadratic form in the direction, so no closed-form angle is needed.
        cross = product(x, y)
        form = np.moveaxis([[product(x, x), cross], [cross, product(y, y)]], -1, 0)
        major = np.linalg.eigh(form).eigenvectors[:, :, 1]
        angles = np.arctan2(major[:, 1], major[:, 0])
        parts = components(angles)
        worst = root_sum(parts, minor)
        return worst, np.degrees(angles) % 180, worst - root_sum(parts[[1, 0, 2]], minor)
    parts = components(np.radians(response.get("angle", 0.0)))
    if rule.startswith("100/"):
        share = int(rule[4:]) / 100
        return share * parts.sum(axis=0) + (1 - share) * parts.max(axis=0), None, None
    return root_sum(parts, {"single": 0.0, "srss": 1.0, "cqc3": minor}[rule]), None, None
