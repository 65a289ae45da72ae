"""The interface between the code procedure and the provisions of one edition.

To add an edition, subclass `Edition`, set its class attributes, write its hooks and list it in `registry.py`.

The procedure and the hooks exchange numbers as symbols on the calculation sheets. `edition.sheet` is common to both
axes. A hook that takes a `sheet` is called once for each axis, with that axis's sheet. The hooks run in this order, and
each may read every symbol from the rows above it:

=========================  ======================================  ====================================
Hook                       The procedure has just set              The hook must set
=========================  ======================================  ====================================
read_site                  the importance factor                   what `compute_spectrum` reads
add_period                 system factors, z, W, hn, N, T1, d      T
compute_force_pattern
find_irregularities
add_static_shear           `present_irregularities`                V
decide_static_procedure
check_restrictions
find_mass_shift_objection  B
add_scale_factors          Ve                                      Vd, scale, drift_scale
get_directional_rule
compute_torque_offsets
get_torque_shear_formulas
add_drift_factors                                                  amplification, limit
check_stability            theta_e; with P-delta, also seen        theta, second_order
compute_drift_limits
describe_omissions
=========================  ======================================  ====================================

The symbols are:

- z, W and N: the elevation of the base, the seismic weight and the number of storeys.
- hn and d: the height, and the length of the base along the axis, both in metres.
- T1 and T: the period from modal analysis, and the period used for the static forces.
- V, Ve and Vd: the static, the elastic modal and the design base shear.
- B: the torsional sensitivity, as the Canadian codes define it.
- scale and drift_scale: the factors on the elastic modal forces, and on the elastic modal deflections.
- amplification and limit: the further factor on deflections, and the limit on the storey drift ratio.
- theta_e and theta: the first-order elastic stability coefficient, and the code's own.
- seen: the fraction of the gravity load that the model's own P-delta includes.
- second_order: the factor on forces and deflections for any P-delta effect that the model lacks.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeVar

import msgspec
import numpy as np

from femrs.analysis.codes.building import Building
from femrs.analysis.codes.calculation_sheet import AXES, Calculation, Clause, Sheet
from femrs.analysis.codes.irregularity_measures import Finding
from femrs.analysis.codes.static_solution import StaticSolution
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, Place, quote, suggest
from femrs.inputs.schema.code import Code, NameByAxis

Entry = TypeVar("Entry")
WALLS = ("walls", "coupled walls", "wall-frame")
FRAMES = ("concrete frame", "steel frame")


class StructuralSystem(NamedTuple):
    """One row of a code's table of seismic force-resisting systems."""

    kind: str  # one of WALLS or FRAMES, "braced", "eccentric" or "other"
    factors: tuple[float, ...]  # in the order of `Edition.system_factor_labels`
    clause: Clause


class Importance(NamedTuple):
    """A code's importance factor."""

    symbol: str
    factors: dict[str, float]  # by category
    default_category: str


class ModalBaseShear(ABC):
    """The combined modal base shear along one axis, as a function of the spectrum."""

    periods: Array  # (modes,)

    @abstractmethod
    def __call__(self, accelerations: Array) -> float:
        """Return the base shear for the (modes,) spectral accelerations, in g."""


def find_entry(
    word: str, table: Mapping[str, Entry], noun: str, place: Place, suggest_nearest: bool = True
) -> tuple[str, Entry]:
    """Return the name and the entry that `word` selects, ignoring letter case, spaces and punctuation."""

    def simplify(text: str) -> str:
        return re.sub(r"[\W_]", "", text).casefold()

    name = {simplify(name): name for name in table}.get(simplify(word))
    if name is None:
        hint = suggest(word, table) if suggest_nearest else f"Choose from: {', '.join(table)}."
        if not hint.startswith("Choose"):
            hint += f" The choices are: {', '.join(table)}."
        raise InputError(f"{quote(word)} is not {noun}. {hint}", *place)
    return name, table[name]


class Edition(ABC):
    """The provisions of one edition of a code, for one site and system. The module docstring lists the hooks."""

    name: ClassVar[str]
    site_keys: ClassVar[tuple[str, ...]]  # the keys of `code.site` that it accepts
    systems: ClassVar[dict[str, StructuralSystem]]
    system_factor_labels: ClassVar[dict[str, str]]  # by symbol
    importance: ClassVar[Importance]
    irregularities: ClassVar[dict[str, str]]  # the code's name for each, by its key in the model file
    # The code's terms for "importance", "system", "weight" and "drift", with which the procedure labels its steps.
    labels: ClassVar[dict[str, str]]
    # The clauses for "importance", "weight", "irregular", "torsion", "directions" and "drift". "B" and "modes" are
    # optional, and an edition may keep others here for its own use.
    clauses: ClassVar[dict[str, Clause]]
    concrete_standard: ClassVar[str]  # the default for cracked stiffness
    # Every factor that a hook after `read_site` may let the user override, so that a misspelt one is reported early.
    later_factors: ClassVar[tuple[str, ...]]
    mass_shifts_depend_on_results = False  # whether `find_mass_shift_objection` reads any result of the analysis
    max_period = 20.0  # seconds; where the tabulated spectrum ends

    def __init__(self, code: Code, calculation: Calculation, log: Log) -> None:
        self.code = code
        self.site = code.site
        self.log = log
        self.place = calculation.place
        self.sheet = Sheet(calculation)
        self.sheets = [self.sheet.make_axis_sheet(axis) for axis in AXES]
        self.declare_irregularities(self._read_declared_irregularities())
        self.corner_periods: Sequence[float] = ()  # where the spectrum's slope changes; `read_site` sets them
        self._check_site_keys()
        self.category = self._read_importance()
        self.read_site()
        self.system_names = {sheet.axis: self._read_system(sheet) for sheet in self.sheets}

    def declare_irregularities(self, declared: dict[str, bool]) -> None:
        """Take the user's declarations. The procedure later adds the irregularities that it finds in the model."""
        self.declared_irregularities = declared
        self.present_irregularities = {key for key, is_present in declared.items() if is_present}

    def _read_declared_irregularities(self) -> dict[str, bool]:
        declared = {}
        for word, is_present in self.code.irregular.items():
            key, _ = find_entry(
                word, self.irregularities, f"an irregularity of {self.name}", (*self.place, "irregular")
            )
            declared[key] = is_present
        return declared

    def _check_site_keys(self) -> None:
        for key in msgspec.structs.fields(self.site):
            if getattr(self.site, key.name) is not None and key.encode_name not in self.site_keys:
                problem = f"{self.name} does not use this key. Its site keys are {', '.join(self.site_keys)}."
                self.reject_site(problem, key.encode_name)

    def _read_importance(self) -> str:
        """Add the importance factor to the sheet, and return the category."""
        symbol, factors, default = self.importance
        noun = f"an importance category of {self.name}"
        category, factor = find_entry(self.code.importance or default, factors, noun, (*self.place, "importance"))
        note = f"category {category}, by default" if self.code.importance is None else f"category {category}"
        self.sheet.add_factor(self.labels["importance"], symbol, factor, self.clauses["importance"], note=note)
        return category

    def _read_system(self, sheet: Sheet) -> str:
        """Add the factors of one axis's structural system to its sheet, and return the system's name."""
        systems = self.code.system.value
        word = getattr(systems, sheet.axis) if isinstance(systems, NameByAxis) else systems
        # The nearest spelling is often another system with other factors, so none is suggested.
        place = (*self.place, "system")
        name, system = find_entry(word, self.systems, f"a system of {self.name}", place, suggest_nearest=False)
        if all(sheet.get_override(symbol) for symbol in self.system_factor_labels):
            # No factor's step will show the name, but it still selects the period formula and higher mode factors.
            sheet.add_finding(self.labels["system"], name)
        for (symbol, label), factor in zip(self.system_factor_labels.items(), system.factors, strict=False):
            sheet.add_factor(label, symbol, factor, system.clause, note=name)
        return name

    # Helpers for the editions

    def get_system_kind(self, sheet: Sheet) -> str:
        """Return the kind of the structural system along the sheet's axis."""
        return self.systems[self.system_names[sheet.axis]].kind

    @property
    def is_wall_system(self) -> list[bool]:
        """Whether the system along each axis relies on walls."""
        return [self.get_system_kind(sheet) in WALLS for sheet in self.sheets]

    def reject_site(self, problem: str, *key: str) -> NoReturn:
        """Raise an InputError at `code.site`, or at one of its keys."""
        raise InputError(problem, *self.place, "site", *key)

    def require_site_value(self, key: str, meaning: str, clause: str) -> Any:
        """Return the value of a site key, or raise an InputError that explains what it means."""
        value = getattr(self.site, "ground" if key == "class" else key)
        if value is None:
            self.reject_site(f"{key} is missing. Give {meaning} ({self.name} {clause}).")
        return value

    def read_site_class(self, table: Mapping[str, Entry], clause: str) -> tuple[str, Entry]:
        """Return the name of the site class and its entry in `table`."""
        word = self.require_site_value("class", f"the site class, one of {', '.join(table)}", clause)
        return find_entry(word, table, f"a site class of {self.name}", (*self.place, "site", "class"))

    def compute_acceleration(self, period: float) -> float:
        """Return the elastic spectral acceleration at one period, in g."""
        return float(self.compute_spectrum(np.array([period]))[0])

    def add_force_distribution(self, sheet: Sheet, formula: str, clause: Clause) -> None:
        """Show the formula that distributes the base shear over the height."""
        sheet.add_finding("Vertical distribution of the lateral forces", "see the storey table", clause, formula)

    def add_second_order_factor(
        self, sheet: Sheet, label: str, has_p_delta: bool, in_model: str, max_theta: float
    ) -> None:
        """Set second_order to 1/(1 - theta) where theta exceeds 0.1, with theta limited to `max_theta`.

        If the model includes P-delta, the amplification 1/(1 - `in_model`) that it already has is divided out.
        """
        clause = self.clauses["stability"]
        denominator = f"(1 - min(theta, {max_theta}))"
        if sheet.is_true("theta <= 0.1"):
            sheet.add_factor(label, "second_order", 1, clause, note="theta does not exceed 0.1")
        elif has_p_delta:
            formula = f"max((1 - {in_model})/{denominator}, 1)"
            sheet.add_factor(f"{label} beyond the model's P-delta", "second_order", formula, clause)
        else:
            sheet.add_factor(label, "second_order", f"1/{denominator}", clause)

    # The hooks, in the order in which they run

    @abstractmethod
    def read_site(self) -> None:
        """Read `self.site`. Set `corner_periods`, and on the common sheet whatever `compute_spectrum` needs."""

    @abstractmethod
    def compute_spectrum(self, periods: Array) -> Array:
        """Return the elastic spectral accelerations at these periods, in g."""

    @abstractmethod
    def add_period(self, sheet: Sheet) -> None:
        """Set T, the period for the static forces, from T1, hn, d and N."""

    @abstractmethod
    def compute_force_pattern(self, sheet: Sheet) -> tuple[float, float]:
        """Return the exponent on height in the static forces, and the fraction of V that is a force at the roof."""

    @abstractmethod
    def find_irregularities(self, building: Building, solutions: Sequence[StaticSolution]) -> dict[str, Finding]:
        """Return a finding for each key of `irregularities` that can be checked from the model."""

    @abstractmethod
    def add_static_shear(self, sheet: Sheet) -> None:
        """Set the static base shear V."""

    def compute_overturning_factors(self, sheet: Sheet, heights: Array) -> Array:
        """Return the factors on the static overturning moment at these heights, given as fractions of hn."""
        return np.ones(len(heights))

    @abstractmethod
    def decide_static_procedure(self) -> bool:
        """Add whether the code permits the static procedure for this building, and return it."""

    def check_restrictions(self, building: Building, solutions: Sequence[StaticSolution]) -> None:
        """Add checks of the code's limits on heights, systems and irregularities, if it has any."""
        return

    def find_mass_shift_objection(self) -> str:
        """Return why shifted masses may not represent accidental torsion, to follow "because", or "" if they may."""
        return ""

    @abstractmethod
    def add_scale_factors(self, sheet: Sheet, modal_shear: ModalBaseShear) -> None:
        """Set Vd, scale and drift_scale from Ve. It runs for each mass position, on a scratch sheet after the first."""

    def compute_scaled_spectrum(self, sheet: Sheet, periods: Array) -> Array:
        """Return the spectral accelerations that give the design forces, in g."""
        return sheet["scale"] * self.compute_spectrum(periods)

    def get_directional_rule(self) -> tuple[str, str]:
        """Return the default directional rule, and why the directions must be combined, or "" if they need not be."""
        return "cqc3", ""

    @abstractmethod
    def compute_torque_offsets(self, sheet: Sheet, solution: StaticSolution) -> list[Array]:
        """Return, for each case of static torques, the (floors,) offsets of the forces from the centers of mass."""

    @abstractmethod
    def get_torque_shear_formulas(self, sheet: Sheet) -> tuple[str, str]:
        """Return the formulas of the base shears whose torques go with design forces and unamplified deflections."""

    @abstractmethod
    def add_drift_factors(self, sheet: Sheet) -> bool:
        """Set amplification and limit. Return True to check drifts at the edges, or False at the centers of mass."""

    @abstractmethod
    def check_stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        """Set theta and second_order from theta_e, and add the stability check. With P-delta, `seen` is set too."""

    def compute_drift_limits(self, sheet: Sheet, building: Building, axis: int) -> Array:
        """Return the (floors,) limits on the storey drift ratio."""
        return np.full(len(building.names), sheet["limit"])

    @abstractmethod
    def describe_omissions(self) -> str:
        """Return a list, in words, of the provisions that are left to the engineer."""
