"""Textbook examples of modal analysis and modal combination."""

import numpy as np
from scipy import sparse

from femrs.fe.solvers.cholesky import CholeskyFactor
from femrs.fe.solvers.eigen import Eigensolver
from femrs.fe.solvers.mass import MassRoot
from femrs.results.combination.directional import combine_response
from femrs.results.combination.modal import RealModeResponse, compute_correlation, factorise_modal_rule
from tests.support.models import chain_omega, modes, run, shear_building
from tests.verification.rows import Row, as_printed, problem, within

CHOPRA = "Chopra, *Dynamics of Structures*, section 13.8, as quoted in GeorgePapazafeiropoulos/DRSAMatlab"
LECTURES = "as quoted in lecture notes (Ventura, CSCE 2006 and 2007; Sundararajan, CED S01-002)"

# For each quantity: its five modal values, then ABS, SRSS and CQC.
FIVE_STOREYS = {
    "base shear": [60.469, 24.533, 9.867, 2.943, 0.595, 98.407, 66.066, 66.507],
    "top shear": [17.211, -20.382, 12.923, -4.951, 1.141, 56.608, 30.074, 29.338],
    "base moment": [2549.4, -354.33, 90.402, -20.986, 3.718, 3018.8, 2575.6, 2572.7],
    "roof displacement": [6.731, -0.936, 0.239, -0.055, 0.010, 7.971, 6.800, 6.793],
}


def combined(modal, rule, omega):
    """Combine signed modal values, of shape (quantities, modes), into peaks at 5 % damping."""
    modal = np.array(modal, dtype=float)
    factors = factorise_modal_rule(rule, omega, np.full(len(omega), 0.05))
    modal_response = RealModeResponse(modal, np.tile([1.0, 0, 0], (len(omega), 1)), np.zeros((len(modal), 3)), factors)
    return combine_response(modal_response, "single").values


@problem("Chopra's five-storey shear frame: modes", CHOPRA)
def chopra_modes():
    """Units are kip and in. The reference periods are the closed-form solution for a uniform shear building. The
    reference ratios are formed from the published modal values, and do not depend on the spectrum.
    """
    data = shear_building([100 / 386] * 5, [31.54] * 5, height=144) | {"units": {"force": "kip", "length": "in"}}
    computed = run(data | {"gravity": 386} | modes(5)).modes
    for n, omega in enumerate(chain_omega(5, 31.54 * 386 / 100)):
        yield within(1e-6, f"Period {n + 1}", 2 * np.pi / omega, computed.period[n])
    for n, reference in enumerate(["0.334", "0.641", "0.895", "1.078", "1.173"]):
        yield as_printed(f"Mode 1 at floor {n + 1}", reference, computed.shapes.nodes[n + 1, "ux"][0])
    storeys = computed.shapes.storeys
    for name, values in [("top shear", storeys[5, "shear_x"]), ("base moment", storeys[1, "overturning_x"] / 12)]:
        for n, ratio in enumerate(values / storeys[1, "shear_x"]):
            reference = FIVE_STOREYS[name][n] / FIVE_STOREYS["base shear"][n]
            yield within(0.3, f"Mode {n + 1}: {name} over base shear", reference, ratio)


@problem("Chopra's five-storey shear frame: modal combination", CHOPRA)
def chopra_rules():
    """The modal combination rules are applied to the published modal values. Units are kip, kip·ft and in."""
    table, omega = np.array(list(FIVE_STOREYS.values())), chain_omega(5, 31.54 * 386 / 100)
    for column, rule in enumerate(["abs", "srss", "cqc"], start=5):
        for name, reference, value in zip(
            FIVE_STOREYS, table[:, column], combined(table[:, :5], rule, omega), strict=True
        ):
            yield within(0.05, f"{rule.upper()} {name}", reference, value)


SIX_STOREYS = [  # MN/m, roof first
    [216.76, -306.77, 105.49, -19.561, 4.2822, -0.51088],
    [0, 668.24, -475.14, 137.94, -29.375, 5.3857],
    [0, 0, 731.37, -493.23, 159.60, -29.327],
    [0, 0, 0, 749.02, -494.47, 145.71],
    [0, 0, 0, 0, 738.11, -515.90],
    [0, 0, 0, 0, 0, 889.94],
]


@problem("Garcia and Sozen's six-storey frame", f"Garcia and Sozen, {LECTURES}")
def garcia_sozen():
    """The problem is given as matrices, so it is run directly on the internal eigensolver and combination rules. Units
    are kN and m. **The stiffness matrix is from memory**, and was not seen in any source. The spectral displacements
    are published to three digits, which justifies a tolerance of 0.3 % on the combined values. The ABS roof
    displacement also has three digits, so half a unit in its last digit is added to its tolerance.
    """
    stiffness = 1000 * (np.array(SIX_STOREYS) + np.triu(SIX_STOREYS, 1).T)
    root = MassRoot.from_matrix(sparse.csr_array(256 * np.eye(6)))
    solver = Eigensolver(CholeskyFactor(sparse.csr_array(stiffness)), [root])
    pairs = solver.solve(root, lambda _: 6)
    shapes = pairs.shapes
    participation = 256 * shapes.sum(axis=0)
    for n, reference in enumerate([29.108, 301.81, 973.78, 2494.3, 4686.5, 7113.8]):
        yield within(0.1, f"ω² of mode {n + 1}", reference, pairs.values[n])
    for n, reference in enumerate([34.970, 13.540, 8.2331, 6.0279, 4.4695, 2.3861]):
        yield within(0.1, f"Participation factor {n + 1}", reference, abs(participation[n]))

    displacements = shapes * participation * [0.116, 0.0218, 0.00674, 0.00285, 0.00113, 0.00071]
    shears = np.cumsum(stiffness @ displacements, axis=0)
    modal, omega = [displacements[0], 3 * shears.sum(axis=0), *shears[::-1]], np.sqrt(pairs.values)
    names = ["roof displacement", "base moment", "base shear", *(f"shear in storey {n}" for n in range(2, 7))]
    for rule, published in [
        ("srss", [0.14903, 53865.8, 4327.6, 4080.2, 3640.1, 3080.3, 2369.8, 1417.6]),
        ("abs", [0.160, 56700, 6170]),
    ]:
        for name, reference, value in zip(names, published, combined(modal, rule, omega), strict=False):
            rounding = 0.0005 if (rule, name) == ("abs", "roof displacement") else 0
            yield Row(f"{rule.upper()} {name}", reference, value, 0.003 * reference + rounding)


@problem(
    "Wilson's correlation coefficients", f"Wilson, *Static and Dynamic Analysis of Structures*, table 15.1, {LECTURES}"
)
def wilson_correlation():
    """The values are CQC coefficients at 5 % damping, for ω = 13.87, 13.93, 43.99, 44.19 and 54.42 rad/s. Within the
    rounding of those frequencies, the coefficient of modes 3 and 5 ranges from 0.1791 to 0.1796, so its tolerance is
    0.0003 more than its own rounding.
    """
    rho = compute_correlation("cqc", np.array([13.87, 13.93, 43.99, 44.19, 54.42]), np.full(5, 0.05))
    published = {(1, 2): "0.998", (1, 3): "0.006", (1, 5): "0.004", (3, 4): "0.998", (3, 5): "0.180", (4, 5): "0.186"}
    for (i, j), reference in published.items():
        row = as_printed(f"Modes {i} and {j}", reference, rho[i - 1, j - 1])
        yield row._replace(tolerance=row.tolerance + 0.0003) if (i, j) == (3, 5) else row
