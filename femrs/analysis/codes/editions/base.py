"""What an edition tells the procedure. It writes its steps on the sheets, under the symbols named here."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeVar

import msgspec
import numpy as np

from femrs.analysis.codes.building import Building, Push
from femrs.analysis.codes.calculation_sheet import AXES, Book, Clause, Sheet
from femrs.analysis.codes.irregularities import Finding
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, Place, quoted, suggest
from femrs.inputs.schema.code import Code, NameByAxis

Entry = TypeVar("Entry")
WALLS = ("walls", "coupled walls", "wall-frame")
FRAMES = ("concrete frame", "steel frame")


class System(NamedTuple):
    kind: str  # one of WALLS or FRAMES, "braced", "eccentric" or "other"
    factors: tuple[float, ...]
    clause: Clause


def chosen(word: str, table: Mapping[str, Entry], noun: str, place: Place, hint: bool = True) -> tuple[str, Entry]:
    """In any letter case, and with any spaces or hyphens."""
    keys = {re.sub(r"[\W_]", "", name).casefold(): name for name in table}
    if (name := keys.get(re.sub(r"[\W_]", "", word).casefold())) is None:
        mend = suggest(word, table) if hint else f"Choose from: {', '.join(table)}."
        mend += "" if mend.startswith("Choose") else f" The choices are: {', '.join(table)}."
        raise InputError(f"{quoted(word)} is not {noun}. {mend}", *place)
    return name, table[name]


class Edition(ABC):
    name: ClassVar[str]
    site_keys: ClassVar[tuple[str, ...]]
    systems: ClassVar[dict[str, System]]
    system_factors: ClassVar[dict[str, str]]  # each one's symbol and label
    importance: ClassVar[tuple[str, dict[str, float], str]]  # the symbol, each category's factor, and the usual one
    irregularities: ClassVar[dict[str, str]]  # the word in the model, and the code's own name
    clauses: ClassVar[dict[str, Clause]]  # of the steps that the procedure takes for every code
    concrete: ClassVar[str]  # the standard for cracked stiffness
    longest = 20.0  # period of the spectrum as a table

    def __init__(self, code: Code, book: Book, log: Log) -> None:
        self.code, self.site, self.log, self.place = code, code.site, log, book.place
        self.sheet = Sheet(book)
        self.sheets = [self.sheet.along(axis) for axis in AXES]
        self.irregular: set[str] = set()
        noun = f"an irregularity of {self.name}"
        self.declared = {
            chosen(word, self.irregularities, noun, (*self.place, "irregular"))[0]: said
            for word, said in code.irregular.items()
        }
        self.corners: Sequence[float] = ()  # periods at which the spectrum bends
        for key in msgspec.structs.fields(self.site):
            if getattr(self.site, key.name) is not None and key.encode_name not in self.site_keys:
                self.refuse(f"{self.name} does not use it. It takes {', '.join(self.site_keys)}.", key.encode_name)
        symbol, categories, usual = self.importance
        noun = f"an importance category of {self.name}"
        self.category, factor = chosen(code.importance or usual, categories, noun, (*self.place, "importance"))
        how = f"{self.category}{', as none is given' * (code.importance is None)}"
        self.sheet.factor("Importance", symbol, factor, self.clauses["importance"], how=how)
        self.read_site()
        self.system_names: dict[str, str] = {}
        for sheet in self.sheets:
            self._read_system(sheet)

    def _read_system(self, sheet: Sheet) -> None:
        given = self.code.system.value
        word = getattr(given, sheet.axis) if isinstance(given, NameByAxis) else given
        # The name that is nearest in spelling is often another system, with other factors.
        name, system = chosen(word, self.systems, f"a system of {self.name}", (*self.place, "system"), hint=False)
        self.system_names[sheet.axis] = name
        if all(sheet.override(symbol) for symbol in self.system_factors):
            sheet.say("System", name)  # which still sets the period and the higher modes
        for (symbol, label), factor in zip(self.system_factors.items(), system.factors, strict=False):
            sheet.factor(label, symbol, factor, system.clause, how=name)

    def kind(self, sheet: Sheet) -> str:
        return self.systems[self.system_names[sheet.axis]].kind

    def refuse(self, problem: str, *key: str) -> NoReturn:
        raise InputError(problem, *self.place, "site", *key)

    def need(self, key: str, meaning: str, clause: str) -> Any:
        value = getattr(self.site, "ground" if key == "class" else key)
        if value is None:
            self.refuse(f"{key} is missing: {meaning} ({self.name} {clause}). Add it.")
        return value

    def site_class(self, table: Mapping[str, Entry], clause: str) -> tuple[str, Entry]:
        word = self.need("class", f"the site class, one of {', '.join(table)}", clause)
        return chosen(word, table, f"a site class of {self.name}", (*self.place, "site", "class"))

    def at(self, period: float) -> float:
        return float(self.spectrum(np.array([period]))[0])

    @abstractmethod
    def read_site(self) -> None: ...

    @abstractmethod
    def spectrum(self, periods: Array) -> Array:
        """Elastic, in g."""

    def scaled_spectrum(self, sheet: Sheet, periods: Array) -> Array:
        """What the modes read for design forces."""
        return sheet["scale"] * self.spectrum(periods)

    @abstractmethod
    def period(self, sheet: Sheet) -> None:
        """From T1, hn and the base's length d in metres, and N: the period T of the static forces."""

    @abstractmethod
    def pattern(self, sheet: Sheet) -> tuple[float, float]:
        """The power of the height in the static forces, and the share of them that acts at the roof alone."""

    @abstractmethod
    def findings(self, building: Building, pushes: Sequence[Push]) -> dict[str, Finding]:
        """Those of `irregularities` that the model can show."""

    @abstractmethod
    def static_shear(self, sheet: Sheet) -> None:
        """V, once `irregular` is known."""

    def distribution(self, sheet: Sheet, formula: str, clause: Clause) -> None:
        sheet.say("Force at each level", "see the storeys", clause, formula)

    def overturning_factors(self, sheet: Sheet, heights: Array) -> Array:
        """On the static overturning at these shares of hn."""
        return np.ones(len(heights))

    @abstractmethod
    def static_allowed(self) -> bool: ...

    def check_layout(self, building: Building, pushes: Sequence[Push]) -> None:
        """The code's limits on heights, systems and irregularities, if it has any."""
        return

    def against_shifts(self) -> str:
        """Why mass shifts may not stand for accidental torsion, if they may not."""
        return ""

    @abstractmethod
    def offsets(self, sheet: Sheet, push: Push) -> list[Array]:
        """For each case of static torques, how far each floor's force moves from its center of mass."""

    @abstractmethod
    def torque_shears(self, sheet: Sheet) -> tuple[str, str]:
        """Formulas for the base shears whose torques go with the design forces, and with unamplified deflections."""

    def required_directions(self) -> tuple[str, str]:
        """The usual rule for the two directions, and why they may not be taken separately, if they may not."""
        return "cqc3", ""

    @abstractmethod
    def scale(self, sheet: Sheet, shear_under: ShearUnder) -> None:
        """From Ve: Vd, scale and drift_scale."""

    @abstractmethod
    def drift_rule(self, sheet: Sheet) -> bool:
        """Sets amplification and limit. True if drifts are read at the edges, not at the centers of mass."""

    def drift_limits(self, sheet: Sheet, building: Building, axis: int) -> Array:
        return np.full(len(building.names), sheet["limit"])

    @abstractmethod
    def stability(self, sheet: Sheet, has_p_delta: bool) -> None:
        """From the largest first-order P*drift/(V*h), theta_e: theta, its check, and second_order.

        With P-delta, `seen` is how much of that P the model's own has.
        """

    @abstractmethod
    def left_out(self) -> str: ...


class ShearUnder(ABC):
    """The modal base shear along one axis, under any spectrum."""

    periods: Array

    @abstractmethod
    def __call__(self, accelerations: Array) -> float:
        """Each mode's, in g."""
