"""Convert a model from kN and m to other units, and a results tree back, without using femrs."""

from tests.verification.peer.compare import ROTATIONAL
from tests.verification.peer.structure import METRES

POUND = 0.45359237 * 9.80665
NEWTONS = {"N": 1, "kN": 1e3, "MN": 1e6, "kgf": 9.80665, "tonf": 9806.65, "lbf": POUND, "kip": 1000 * POUND}

# Powers of force and of length, by the innermost of these keys on the way to a number.
POWERS = {
    (0, 0): "nu angle",
    (0, 1): "gravity nodes depth width rigid_ends z center size",
    (0, 2): "A As2 As3",
    (0, 4): "I22 I33 J",
    (1, 0): "fx fy fz",
    (1, 1): "mx my mz inertia rx ry rz",
    (1, -1): "wx wy wz masses mass ux uy uz",
    (1, -2): "E",
    (1, -4): "density",
}
POWER_OF = {key: powers for powers, keys in POWERS.items() for key in keys.split()}


def _factors(units):
    return 1000 / NEWTONS[units["force"]], 1 / METRES[units["length"]]


def restated(data, units):
    force, length = _factors(units)

    def convert(value, powers):
        if isinstance(value, dict):
            return {
                key: one if key == "factors" else convert(one, POWER_OF.get(key, powers)) for key, one in value.items()
            }
        if isinstance(value, list):
            return [convert(one, powers) for one in value]
        return value if isinstance(value, str) or powers == (0, 0) else value * force ** powers[0] * length ** powers[1]

    return convert(data, (0, 0)) | {"units": units}


def in_kn_and_m(tree):
    """Convert to kN and m those quantities of a results tree that the OpenSees reference also has."""
    force, length = _factors(tree["units"])

    def divided(value, moves, key=""):
        if isinstance(value, dict):
            return {key: divided(one, moves, key) for key, one in value.items()}
        if value is None:
            return None
        if moves and not key.startswith("shear"):
            return value if key in ROTATIONAL else value / length
        return value / (force * length if key in ROTATIONAL else force)

    def case(tables):
        moves = dict.fromkeys(("nodes", "diaphragms", "storeys"), True)
        moves |= dict.fromkeys(("base", "frames", "reactions"), False)
        return tables | {name: divided(tables[name], moves[name]) for name in moves if name in tables}

    cases = {table: {name: case(one) for name, one in tree[table].items()} for table in ("static", "responses")}
    return tree | cases | {"mass": {axis: tree["mass"][axis] * length / force for axis in "xyz"}}
