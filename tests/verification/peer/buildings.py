"""Seeded random irregular buildings, as plain format-1 dicts in kN and m. Needs no OpenSees."""

import math
import random
from itertools import pairwise

# How often each feature appears when the caller leaves it to the seed.
FEATURES = {
    "l_plan": 0.5,
    "setback": 0.5,
    "towers": 0.3,  # two on one podium
    "skew": 0.5,  # grid lines neither square nor along X and Y
    "leaning": 0.4,
    "turned": 0.7,
    "braces": 0.6,
    "releases": 0.5,  # in beams; braces always have them
    "rigid_ends": 0.6,
    "cracking": 0.6,
    "springs": 0.5,
    "rigid_links": 0.4,
    "diaphragms": 0.8,
    "p_delta": 0.4,
    "mass_shift": 0.6,  # needs diaphragms
    "vertical": 0.4,  # vertical mass and a vertical spectrum
    "missing_mass": 0.3,
}


def features(seed, **switches):
    """Return the features that `random_building` gives this seed."""
    if unknown := switches.keys() - FEATURES.keys():
        raise TypeError(f"unknown features {sorted(unknown)}; known: {list(FEATURES)}")
    chance = random.Random(f"features {seed}")
    on = {name: chance.random() < share for name, share in FEATURES.items()} | switches
    if switches.get("mass_shift") and "diaphragms" not in switches:
        on["diaphragms"] = True
    on["mass_shift"] = on["mass_shift"] and on["diaphragms"]
    return on


def random_building(seed, *, storeys=None, modes=12, **switches):
    """A building of 2 to 6 storeys. Force any of `FEATURES` on or off by keyword.

    Its load cases are `dead`, `live` and `wind`. The response `critical` is CQC3 at each quantity's
    critical angle; the others cover the remaining rules at fixed angles.
    """
    building = _Building(seed, features(seed, **switches), storeys)
    return building.model | _earthquake(building.random, building.on, modes)


class _Building:
    def __init__(self, seed, on, storeys):
        self.random, self.on = random.Random(seed), on
        self.uniform = self.random.uniform
        self.storeys = storeys or self.random.randint(2, 6)
        self.xs = self._lines(3 if on["towers"] else self.random.randint(2, 3), 4.0, 8.0)
        self.ys = self._lines(2, 4.0, 7.0)
        self.zs = self._lines(self.storeys, 3.0, 4.4)
        self.podium = self.random.randint(1, max(self.storeys // 2, 1))
        self.shear = self.uniform(-0.35, 0.35) * on["skew"]
        self.turn = self.uniform(0, 2 * math.pi) * on["skew"]
        self.lean = self.uniform(0.03, 0.1) * on["leaning"]
        self.origin = self.uniform(-20, 20), self.uniform(-20, 20)
        tables = ("nodes", "frames", "supports", "springs", "rigid_links", "masses", "diaphragms")
        self.model = {
            "format": 1,
            "title": f"Random building {seed}",
            "units": {"force": "kN", "length": "m"},
            "materials": {
                "concrete": {"E": self.uniform(25e6, 34e6), "nu": 0.2, "density": 2.4},
                "steel": {"E": 200e6, "nu": 0.3, "density": 7.85},
            },
            "sections": self._sections(),
            **{table: {} for table in tables},
            "loads": {
                "dead": {"self_weight": 1.0, "nodes": {}, "frames": {}},
                "live": {"frames": {}},
                "wind": {"nodes": {}, "frames": {}, "diaphragms": {}},
            },
        }
        for points in self._plans(0).values():
            for i, j in points:
                self._footing(self._node(i, j, 0))
        for level in range(1, self.storeys + 1):
            for name, points in self._plans(level).items():
                self._storey(name, points, level)
        if on["rigid_links"]:
            self._roof_plant()
        self.model = {key: value for key, value in self.model.items() if value}

    def _lines(self, bays, least, most):
        lines = [0.0]
        for _ in range(bays):
            lines.append(round(lines[-1] + self.uniform(least, most), 2))
        return lines

    def _sections(self):
        def rect(depths, widths, cracked):
            section = {"shape": "rect", "material": "concrete"}
            section |= {"depth": self.uniform(*depths), "width": self.uniform(*widths)}
            if self.on["cracking"]:
                keys = ("A", "I22", "I33", "J", "As2", "As3")
                section["factors"] = {key: self.uniform(cracked, 0.95) for key in keys}
            return section

        steel = {"shape": "general", "material": "steel"}
        return {
            "column": rect((0.55, 0.8), (0.45, 0.55), 0.6),
            "pier": rect((0.4, 0.5), (0.9, 1.5), 0.6),
            "post": steel | {"A": 0.03, "I33": 9e-4, "I22": 4e-4, "J": 1e-5, "As2": 0.009, "As3": 0.02},
            "beam": rect((0.5, 0.75), (0.3, 0.45), 0.35),
            "girder": steel | {"A": 0.015, "I33": 8e-4, "I22": 2e-4, "J": 5e-6, "As2": 0.006},
            "brace": steel | {"A": self.uniform(0.003, 0.007), "I33": 8e-5, "I22": 6e-5, "J": 9e-5},
        }

    def _plans(self, level):
        """List each floor of a level, with its grid points."""
        last = len(self.xs) - 1
        points = [(i, j) for i in range(last + 1) for j in range(3)]
        if self.on["l_plan"]:
            points.remove((last, 2))
        if self.on["towers"] and level > self.podium:
            plans = {f"A{level}": [p for p in points if p[0] < 2 and (p[1] > 0 or not self.on["setback"])]}
            if level < self.storeys or level == self.podium + 1:  # the second tower is the lower
                plans[f"B{level}"] = [p for p in points if p[0] >= 2]
            return plans
        if self.on["setback"] and level > self.podium:
            points = [p for p in points if p[0] < last]
        return {f"L{level}": points}

    def _node(self, i, j, level):
        z, y = self.zs[level], self.ys[j]
        x = self.xs[i] + self.shear * y - (self.lean * z if i == 0 else 0)
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        name = f"N{i}_{j}_{level}"
        self.model["nodes"][name] = [
            self.origin[0] + cos * x - sin * y,
            self.origin[1] + sin * x + cos * y,
            z,
        ]
        return name

    def _beside(self, node, name, *offset):
        self.model["nodes"][name] = [a + b for a, b in zip(self.model["nodes"][node], offset, strict=True)]
        return name

    def _footing(self, node):
        supports = self.model["supports"]
        kind = self.random.choice(["rocking", "floating", "bearing", "fixed"]) if self.on["springs"] else ""
        if kind in ("", "fixed"):
            supports[node] = "pinned" if self.random.random() < 0.15 else "fixed"
            return
        spring = {"nodes": [node], "k": {key: self.uniform(2e5, 2e6) for key in ("uz", "rx", "ry")}}
        if kind == "rocking":
            supports[node] = ["ux", "uy", "rz"]
        else:
            spring["k"] |= {key: self.uniform(1e5, 1e6) for key in ("ux", "uy", "rz")}
        if kind == "bearing":
            spring["nodes"].insert(0, self._beside(node, f"{node}_ground", 0, 0, 0))
            supports[spring["nodes"][0]] = "fixed"
        self.model["springs"][f"K{node}"] = spring

    def _frame(self, name, ends, section, rigid):
        if self.random.random() < 0.25:  # results must not rely on members running up or along the grid
            ends, rigid = ends[::-1], rigid[::-1]
        frame = self.model["frames"][name] = {"nodes": ends, "section": section}
        if self.on["rigid_ends"] and any(rigid) and self.random.random() < 0.7:
            frame["rigid_ends"] = rigid
        return frame

    def _storey(self, name, points, level):
        nodes = {point: self._node(*point, level) for point in points}
        tied = list(nodes.values())
        for (i, j), node in nodes.items():
            tied += self._column(f"C{i}_{j}_{level}", self._node(i, j, level - 1), node)
            for axis, other in (("X", (i + 1, j)), ("Y", (i, j + 1))):
                if other not in nodes:
                    continue
                label = f"{axis}{i}_{j}_{level}"
                self._beam(label, [node, nodes[other]])
                if self.on["braces"] and self.random.random() < 0.15:
                    brace = self._frame(f"D{label}", [self._node(i, j, level - 1), nodes[other]], "brace", [])
                    brace["releases"] = {"i": ["M2", "M3"], "j": ["T", "M2", "M3"]}
            self.model["loads"]["dead"]["nodes"][node] = {"fz": -self.uniform(40, 160)}
            if not self.on["diaphragms"] or self.random.random() < 0.2:
                mass = self.uniform(4, 16)
                uneven = {"ux": mass, "uy": 0.7 * mass, "uz": 0.5 * mass, "rz": 2 * mass}
                self.model["masses"][node] = self.random.choice([mass, mass, uneven])
        pushed = {key: self.uniform(-40, 40) for key in ("fx", "fy", "fz", "mx", "my", "mz")}
        self.model["loads"]["wind"]["nodes"][self.random.choice(tied)] = pushed
        if self.on["diaphragms"]:
            self._diaphragm(name, tied, level)

    def _column(self, name, foot, joint):
        """Returns any node that it adds to the floor."""
        head = joint
        if self.on["rigid_links"] and self.random.random() < 0.1:
            head = self._beside(joint, f"{joint}_head", self.uniform(0.15, 0.3), self.uniform(-0.3, 0.3), 0)
            self.model["rigid_links"][f"R{name}"] = {"nodes": [joint, head]}
        section = self.random.choice(["column"] * 4 + ["pier", "post"])
        rigid = [self.random.choice([0.0, 0.25]), self.uniform(0.2, 0.5)]
        column = self._frame(name, [foot, head], section, rigid)
        if self.on["turned"]:
            column["angle"] = self.random.choice([0.0, 90.0, self.uniform(-180, 180)])
        if self.random.random() < 0.15:
            self.model["loads"]["wind"]["frames"][name] = {
                "wx": self.uniform(1, 4),
                "wy": self.uniform(-3, 3),
            }
        return [head] if head != joint else []

    def _beam(self, name, ends):
        section = self.random.choice(["beam"] * 4 + ["girder"])
        beam = self._frame(name, ends, section, [self.uniform(0.2, 0.4), self.uniform(0.2, 0.4)])
        if self.on["turned"] and self.random.random() < 0.1:
            beam["angle"] = self.uniform(-30, 30)
        if self.on["releases"] and self.random.random() < 0.2:
            choices = [
                {"i": ["M3"]},
                {"j": ["M2", "M3"]},
                {"i": ["M3"], "j": ["T", "M3"]},
                {"j": ["P", "V3"]},
            ]
            beam["releases"] = self.random.choice(choices)
        loads = self.model["loads"]
        loads["dead"]["frames"][name] = {"wz": -self.uniform(5, 20)}
        if self.random.random() < 0.5:
            loads["live"]["frames"][name] = {"wz": -self.uniform(3, 12)}
        if self.random.random() < 0.1:
            loads["wind"]["frames"][name] = {"wx": self.uniform(-2, 2), "wy": self.uniform(-2, 2)}

    def _diaphragm(self, name, tied, level):
        xs, ys, _ = zip(*(self.model["nodes"][node] for node in tied), strict=True)
        mass = len(tied) * self.uniform(8, 16)
        floor = self.model["diaphragms"][name] = {"z": self.zs[level], "mass": mass}
        if self.on["towers"]:
            floor["nodes"] = tied
        if self.random.random() < 0.8:  # else the defaults, from the bounding box
            floor["center"] = [min(c) + self.uniform(0.3, 0.7) * (max(c) - min(c)) for c in (xs, ys)]
            floor["inertia"] = mass * self.uniform(3, 6) ** 2
        push = {"fx": self.uniform(10, 60), "fy": self.uniform(-60, 60), "mz": self.uniform(-100, 100)}
        self.model["loads"]["wind"]["diaphragms"][name] = push

    def _roof_plant(self):
        """A mass at the end of a chain of links, which starts on the roof."""
        roof = self._node(*next(iter(self._plans(self.storeys).values()))[0], self.storeys)
        chain = [
            roof,
            self._beside(roof, "plinth", 0.3, 0.2, 0.5),
            self._beside(roof, "plant", 0.6, -0.4, 1.4),
        ]
        for lower, upper in pairwise(chain):
            self.model["rigid_links"][f"R{upper}"] = {"nodes": [upper, lower]}
        self.model["masses"]["plant"] = self.uniform(2, 6)
        self.model["loads"]["wind"]["nodes"]["plant"] = {"fx": 8.0, "fy": -5.0}


def _earthquake(chance, on, modes):
    spectra = {
        "design": {
            "periods": [0, 0.1, 0.5, 1, 2, 4, 20],
            "values": [0.4, 0.95, 0.8, 0.4, 0.2, 0.1, 0.05],
            "unit": "g",
        }
    }
    analysis = {"modes": modes, "damping": chance.choice([0.02, 0.05]), "vertical_mass": on["vertical"]}
    if on["p_delta"]:
        analysis["p_delta"] = {"dead": 1.2, "live": 0.5}
    common = {"spectrum": "design"}
    if on["vertical"]:
        spectra["up"] = {"periods": [0.05, 0.15, 1, 20], "values": [6.0, 7.0, 1.5, 0.2], "unit": "m/s2"}
        common["vertical"] = "up"
    if on["mass_shift"]:
        common |= {"accidental_torsion": "mass-shift", "eccentricity": chance.choice([0.05, 0.1])}
    critical = {"directional": "cqc3", "minor": chance.uniform(0.3, 0.85)}
    responses = {"critical": common | critical | {"missing_mass": on["missing_mass"]}}
    for rule in ("cqc3", "single", "srss", chance.choice(["100/30", "100/40"])):
        responses[rule.replace("/", "_")] = common | {
            "directional": rule,
            "modal": chance.choice(["cqc", "srss"] if rule == "cqc3" else ["cqc", "srss", "abs"]),
            "angle": chance.uniform(0, 180),
            "scale": chance.uniform(0.2, 1.2),
        }
    responses["cqc3"]["minor"] = 0.5
    return {"spectra": spectra, "analysis": analysis, "responses": responses}
