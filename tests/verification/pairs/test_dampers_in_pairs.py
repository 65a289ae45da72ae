"""Braces, a dashpot to the ground and a tuned mass with each other feature, against the dense equations."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

import femrs
from tests.verification.pairs import shaken
from tests.verification.pairs.dense import (
    SHIFTS,
    TABLES,
    Dense,
    StateSpace,
    assert_close,
    at,
    flat,
    in_kn_and_m,
    integrated,
    series,
)
from tests.verification.pairs.shaken import (
    FEATURES,
    STRUCTURAL,
    XYZ,
    G,
    build_model,
    burst,
    differ,
    find_messages,
    record,
    run,
)

WITH_DAMPERS, SHARED = (*TABLES, "dampers"), ("nodes", "frames", "base", "reactions", "storeys")
SLOW, QUICK = 2 * np.pi / np.array([1.0, 0.05])  # where Rayleigh's ratio is 3 %


def white_noise(data):
    """Return a spectrum whose peaks are root mean squares, which the Lyapunov equation gives exactly."""
    periods, ratios = np.geomspace(1e-3, 100, 90), np.geomspace(0.015, 0.99, 36)
    values = np.sqrt(2 * np.pi / periods / (4 * ratios[:, None]))
    curves = {"periods": periods.tolist(), "damping": ratios.tolist(), "values": values.tolist(), "unit": "m/s2"}
    data["spectra"]["white"] = curves
    data["responses"] = {"quake": {"spectrum": "white"}}
    data["analysis"]["damping"] = {"ratio": 0.03, "periods": [1.0, 0.05]}
    data["combinations"] = {"all": {"loads": {"dead": 1}, "responses": {"quake": 1}}}


def dampers(data, size=1.0):
    data["springs"] = data.get("springs", {}) | {"pot": {"nodes": ["d1"], "c": {"uy": f"{60 * size} kN*s/m"}}}
    tuned = {"mass": f"{8 * size} t", "period": 0.9, "damping": 0.1}
    data["dampers"] = {
        "low": {"type": "brace", "nodes": ["a0", "b1"], "c": f"{900 * size} kN*s/m"},
        "high": {"type": "brace", "nodes": ["b1", "c2"], "c": f"{500 * size} kN*s/m", "k": "9000 kN/m"},
        "weight": {"type": "tuned-mass", "at": "c2", "angle": 30, **tuned},
    }


class Damped:
    """The frame plus two coordinates: the stroke of the dashpot that has a spring, and that of the tuned mass."""

    def __init__(self, dense):
        count = len(dense.inertia)
        own, slide, stroke = np.split(np.eye(count + 2), [count, count + 1])
        nodes = dense.shapes @ own

        def stretch(start, end):
            chord = np.subtract(XYZ[end], XYZ[start])
            return (at(end, chord) - at(start, chord))[None] / np.linalg.norm(chord) @ nodes

        along, across = np.array([[np.sqrt(0.75), 0.5, 0], [-0.5, np.sqrt(0.75), 0]])
        carried = np.vstack([at("c2", along) @ nodes + stroke, at("c2", across) @ nodes])
        tuning, sprung = 2 * np.pi / 0.9, stretch("b1", "c2") - slide
        slides = np.vstack([at("d1", [0, 1, 0]) @ nodes, stretch("a0", "b1"), slide, stroke])
        c = np.array([60, 900, 500, 2 * 8 * tuning * 0.1])
        rayleigh = 0.06 * (SLOW * QUICK * dense.inertia + 1) / (SLOW + QUICK)
        self.system = StateSpace(
            own.T * dense.inertia @ own + 8 * carried.T @ carried,
            own.T * rayleigh @ own + slides.T * c @ slides,
            own.T @ own + 9000 * sprung.T @ sprung + 8 * tuning**2 * stroke.T @ stroke,
            own.T @ dense.loads(dense.rigid) - 8 * carried.T @ [along, across],
        )
        strokes = np.vstack([slides[:2], stretch("b1", "c2"), stroke])
        self.by_displacement = np.vstack([dense.values @ own, np.kron(strokes, [[0], [1]])])
        self.by_velocity = np.vstack([0 * dense.values @ own, np.kron(c[:, None] * slides, [[1], [0]])])

    def root_mean_squares(self, axes, weights=None):
        driven = self.system.driven[:, :axes]
        covariance = linalg.solve_continuous_lyapunov(self.system.rates, -driven @ driven.T)
        rows = self.by_displacement @ self.system.displacement + self.by_velocity @ self.system.velocity
        rows = rows if weights is None else weights @ rows[: weights.shape[1]]
        return np.sqrt(abs((rows @ covariance * rows).sum(axis=1)))

    def history(self, ground, step=shaken.STEP):
        moved, speed = integrated(self.system, ground, step)
        return self.by_displacement @ moved + self.by_velocity @ speed


def by_dense_equations(name, folder):
    feature, other = FEATURES[name]
    data = build_model(white_noise, feature, dampers)
    results, given = run(data), data["responses"]["quake"]
    systems = [Damped(Dense(data, one)) for one in (SHIFTS if "accidental_torsion" in given else ["centered"])]
    roots = np.linalg.eigvals(systems[0].system.rates)
    roots = np.array(sorted(roots[roots.imag > 1e-6], key=abs))[:7]
    assert results.damped_modes.frequency[:7] == approx(abs(roots) / (2 * np.pi), rel=1e-6)
    assert results.damped_modes.damping[:7] == approx(-roots.real / abs(roots), rel=1e-6)
    found = results.responses["quake"]
    wanted = np.max([one.root_mean_squares(2 + ("vertical" in given)) for one in systems], axis=0)
    # The noise is band-limited, and its spectrum is interpolated.
    assert_close(flat(found, WITH_DAMPERS), wanted, found, 0.01, WITH_DAMPERS)
    assert differ(found, run(build_model(white_noise, other, dampers)).responses["quake"])
    assert differ(found, run(build_model(white_noise, feature)).responses["quake"])


def ordinary(data):
    data["spectra"]["design"]["correction"] = "eurocode"
    data["responses"] = {"quake": {"spectrum": "design"}}


def with_missing_mass(name, folder):
    """Negligible dampers give the classical result, although their shapes carry part of the missing mass."""
    classical = run(build_model(ordinary, shaken.missing_mass)).responses["quake"]
    data = build_model(ordinary, shaken.missing_mass, lambda data: dampers(data, 1e-6))
    found = run(data).responses["quake"]
    assert_close(flat(found, SHARED), flat(classical, SHARED), found, 1e-3, SHARED)
    both, alone = (run(build_model(ordinary, edit, dampers)).responses["quake"] for edit in FEATURES[name])
    assert both.base["fz"] == approx(0.4 * G * sum(shaken.MASSES.values()), rel=0.01)
    assert differ(both, alone)
    assert differ(both, classical)


def in_other_units(name, folder):
    def tank(data):
        sizes = {"area": "2 m2", "length": "1.2 m", "width": "0.5 m", "head_loss": 30, "response": "quake"}
        data["dampers"]["tank"] = {"type": "liquid-column", "at": "L2", "point": ["1 m", "4 m"], "angle": 80, **sizes}
        data["dampers"]["swing"] = {"type": "tuned-mass", "at": "L2", "mass": "3 t", "pendulum": "0.3 m"}

    edits = white_noise, ordinary, shaken.springs, dampers, tank
    ours, theirs = (run(build_model(*edits, edit)).responses["quake"] for edit in FEATURES[name])
    assert differ(ours, theirs)
    assert differ(theirs, run(build_model(*edits[:3])).responses["quake"])
    assert_close(in_kn_and_m(ours, WITH_DAMPERS), flat(theirs, WITH_DAMPERS), theirs, 1e-6, WITH_DAMPERS)


def history(folder):
    def edit(data):
        data["histories"] = {"shake": {"x": record(folder, 1), "y": record(folder, 2)}}
        data["analysis"]["damping"] = {"ratio": 0.03, "periods": [1.0, 0.05]}

    return edit


def in_a_history(name, folder):
    """When the frame is on springs, the lower brace acts on a node with no mass."""
    edits = history(folder), shaken.springs, shaken.p_delta_by_loads, shaken.vertical
    data = build_model(*edits, dampers)
    found = run(data).histories["shake"]
    wanted = Damped(Dense(data)).history(G * np.array([burst(1), burst(2), -0.6 * burst(2)]))
    assert_close(series(found, WITH_DAMPERS), wanted, found, 1e-6, WITH_DAMPERS)
    assert differ(found, run(build_model(*edits)).histories["shake"])


def rejected_with_supports(name, folder):
    groups = {"west": {"displacement": 0.1}}
    uses = {
        "loads": {"supports": {"a0": {"uz": -0.01}}},
        "responses": {"spectrum": "design", "support_groups": groups, "correlation": "full"},
        "histories": {"support_groups": {"west": {"x": record(folder, 1)}}},
    }
    for damp in (dampers, lambda data: data["materials"]["C"].update(damping=0.02)):
        for table, entry in uses.items():
            data = build_model(damp) | {"support_groups": {"west": {"nodes": shaken.FEET}}, table: {"apart": entry}}
            message = rf"{table}\.apart.*cannot move separately in a model with dashpots"
            with pytest.raises(femrs.InputError, match=message):
                run(data)


PAIRS = dict.fromkeys([*STRUCTURAL, "mass shifts", "vertical spectra"], by_dense_equations) | {
    "missing mass": with_missing_mass,
    "units": in_other_units,
    "supports": rejected_with_supports,
    "histories": in_a_history,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", shaken.partners_of("dampers"))
def test_dampers_with(name, tmp_path):
    PAIRS[name](name, tmp_path)


def test_stresses_are_combined_as_the_forces_are():
    data = build_model(white_noise, dampers)
    dense = Dense(data)
    dense.assert_fibres(run(data), "all", lambda rows: Damped(dense).root_mean_squares(2, rows), 0.01)


def test_one_ratio_in_every_part_is_that_ratio_in_every_mode():
    edits = [STRUCTURAL[name][0] for name in STRUCTURAL if name != "P-delta by mass"]
    data = build_model(ordinary, *edits)
    classical = run(data).responses["quake"]
    data["analysis"]["damping"] = 0.01
    for part in (*data["materials"].values(), *data["springs"].values()):
        part["damping"] = 0.05
    found = run(data).responses["quake"]
    assert_close(flat(found), flat(classical), found, 1e-7)


def whole_base_and_anchor(dense, damped):
    """Return the rows that extract fx of the base and of a0, each including the force in the lower brace."""
    rows, first = np.eye(len(damped.by_displacement)), 6 * len(XYZ) + dense.sample.frames.array.size
    brace = rows[len(dense.unit) + 2] * 6 / np.hypot(6, 4)
    return np.array([rows[first] - brace, rows[first + 6] - brace])


def figure(warning, words):
    return float(warning.partition(words)[2].split()[0])


def test_a_warning_gives_the_force_that_a_dashpot_transfers_to_the_ground(tmp_path):
    data = build_model(white_noise, history(tmp_path), dampers)
    results, dense = run(data), Dense(data)
    damped = Damped(dense)
    rows = whole_base_and_anchor(dense, damped)
    finer = [np.interp(np.arange(1400) / 8, np.arange(len(one)), one) for one in (burst(1), burst(2), [0])]
    followed = abs(rows @ damped.history(G * np.array(finer), shaken.STEP / 8)).max(axis=1)
    for name, wanted in (("quake", damped.root_mean_squares(2, rows)), ("shake", followed)):
        (warning,) = find_messages(results.warnings, f'"{name}"', "put on the ground at a0")
        assert figure(warning, "base fx is ") == approx(wanted[0], rel=0.01)
        assert figure(warning, "fx at a0 is ") == approx(wanted[1], rel=0.01)


def test_a_small_dashpot_or_one_above_a_spring_gives_no_reaction_warning():
    slight, sprung = (
        build_model(ordinary, lambda data: dampers(data, 0.01)),
        build_model(ordinary, shaken.springs, dampers),
    )
    del sprung["springs"]["pot"]
    for data in (slight, sprung):
        assert not find_messages(run(data).warnings, "put on the ground")


def test_missing_mass_adds_nothing_to_all_the_modes():
    data = build_model(white_noise, shaken.springs, shaken.vertical, dampers)
    whole = run(data).responses["quake"]
    data["responses"]["quake"]["missing_mass"] = True
    assert_close(flat(run(data).responses["quake"], WITH_DAMPERS), flat(whole, WITH_DAMPERS), whole, 1e-6, WITH_DAMPERS)


@pytest.mark.parametrize(("modes", "warned"), [(3, True), (6, False)])
def test_a_mass_that_is_tuned_beyond_the_last_mode_gives_a_warning(modes, warned):
    data = build_model(ordinary) | {"dampers": {"item": {"type": "tuned-mass", "at": "c2", "mass": 1, "period": 0.35}}}
    data["analysis"]["modes"] = modes
    assert bool(find_messages(run(data).warnings, "item.x", "tuned to shorter periods")) == warned
