"""Shear buildings that can be solved by hand, and calculation sheets that need no model."""

import numpy as np
from scipy.linalg import eigh

import femrs
from femrs.analysis.codes.editions.registry import build_edition
from femrs.common.messages import Log
from femrs.common.units import UnitSystem
from femrs.inputs.schema.code import Code
from femrs.inputs.validate import convert

G = 9.80665
VANCOUVER = {"class": "C", "Sa": [0.94, 0.64, 0.33, 0.17]}
CODES = {
    "NBCC 2005": {"site": VANCOUVER, "system": "ductile shear walls"},
    "NBC 2020": {"site": {"Sa": [1.08, 0.87, 0.50, 0.30, 0.085, 0.036]}, "system": "ductile shear walls"},
    "ASCE 7-16": {"site": {"class": "C", "Ss": 1.5, "S1": 0.6, "TL": 8}, "system": "special concrete walls"},
    "ASCE 7-22": {"site": {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}, "system": "special concrete walls"},
    "EN 1998-1": {"site": {"class": "B", "agR": 0.25, "type": 1}, "system": "DCM walls"},
    "IS 1893:2016": {"site": {"class": "medium", "zone": "IV"}, "system": "ductile walls"},
}


def code(edition, **keys):
    return {"edition": edition, **CODES[edition], **keys}


def chain_modes(masses, stiffnesses):
    """Return the circular frequencies and mass-normalised shapes of a shear building."""
    racking = np.eye(len(masses)) - np.eye(len(masses), k=-1)
    values, shapes = eigh(racking.T @ np.diag(stiffnesses) @ racking, np.diag(masses))
    return np.sqrt(values), shapes


def tables(heights, weights, period, table, reach=10.0, size=20.0, shares=None, center=(0, 0), **analysis):
    """Return the tables of square floors on four guided columns at ±`reach`. `shares` scale the storeys."""
    masses = np.broadcast_to(weights, len(heights)) / G
    shares = np.ones(len(heights)) if shares is None else np.array(shares, dtype=float)
    stiffnesses = shares * (2 * np.pi / period / chain_modes(masses, shares)[0][0]) ** 2
    model = femrs.Model(force="kN", length="m")
    model.add_material("any", E=1e7, nu=0.2)
    corners = {"a": (-reach, -reach), "b": (reach, -reach), "c": (reach, reach), "d": (-reach, reach)}
    for name, place in corners.items():
        model.add_node(f"{name}0", *place, 0)
        model.add_support(f"{name}0")
    for level, (height, z, mass, k) in enumerate(zip(heights, np.cumsum(heights), masses, stiffnesses, strict=True), 1):
        inertia = k / 4 * height**3 / 12e7
        model.add_section(level, "general", material="any", A=1, I22=inertia, I33=inertia, J=0)
        for name, place in corners.items():
            model.add_node(f"{name}{level}", *place, z)
            model.add_support(f"{name}{level}", ["uz", "rx", "ry"])
            model.add_frame(f"{name}{level}", [f"{name}{level - 1}", f"{name}{level}"], level)
        model.add_diaphragm(f"L{level}", z=z, mass=mass, size=[size, size], center=center)
    return model.to_dict() | {"code": table, "analysis": {"modes": 3 * len(heights), **analysis}}


def solved(*arguments, **keys):
    return femrs.run(femrs.Model.from_dict(tables(*arguments, **keys)))


def stiffness_of(weights, period):
    """Return the storey stiffness of the uniform building that `tables` makes."""
    return (2 * np.pi / period / chain_modes(np.array(weights) / G, np.ones(len(weights)))[0][0]) ** 2


def cqc(values, omega):
    r = omega[:, None] / omega
    rho = 8 * 0.05**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * 0.05**2 * r * (1 + r) ** 2)
    return np.sqrt(np.einsum("...i,ij,...j->...", values, rho, values))


def value(design, symbol, axis="x"):
    (result,) = [step.value for step in design.steps if step.symbol == symbol and step.axis in (axis, "")]
    return result


def edition(name, **keys):
    units = UnitSystem.with_standard_gravity("kN", "m")
    return build_edition(convert(code(name, **keys), Code, units), units, Log())


def static_sheet(name, period, height=300.0, weight=1000.0, storeys=10, **keys):
    """Return the sheet along X, up to V. At the default height the upper limit on the period does not govern."""
    provisions = edition(name, **keys)
    sheet = provisions.sheets[0]
    sheet.values.update(T1=period, hn=height, W=weight, N=storeys, d=25.0)
    provisions.add_period(sheet)
    provisions.add_static_shear(sheet)
    return sheet
