"""The results of a design to a building code. These fields are saved: migrations.py explains how to change them."""

from __future__ import annotations

from dataclasses import dataclass, field

from femrs.common.arrays import Array

SCOPE = "Left to the engineer"  # the last part of the calculation sheet, which lists what was not checked


@dataclass(frozen=True, eq=False)
class Step:
    """One line of the calculation sheet: a value, a check or a finding in words.

    Steps are listed in ``results.code.steps``. Select them by `symbol` and `axis`, because the wording of `label`,
    `numbers` and `finding` may change between versions.

    Parameters
    ----------
    part, axis, label, clause, basis, symbol, formula, numbers : object
        The values of the attributes below, which the analysis sets.
    value, unit, finding, passed, overridden, code_value : object
        The values of the attributes below, which the analysis sets.

    Attributes
    ----------
    part : str
        The heading that the step stands under, such as "Static shear".
    axis : str
        "x" or "y", or "" for a step that applies to both.
    label : str
        The name of the quantity or the check, in the code's terms.
    clause : str
        The clause or table of the code, or "" if the step has none.
    basis : str
        What the implementation of the clause was checked against: "text" for the code's own text, "second-hand" for
        another source, or "unchecked". It is "" if there is no clause.
    symbol : str
        The symbol of the value, such as "V". A factor's symbol is also its key in ``code.override``.
    formula : str
        The formula of the value or the condition of the check, or "" if there is none.
    numbers : str
        The formula with its numbers substituted. Without a formula, a note on where the result came from.
    value : float or None
        The value, in `unit`. It is None for a check or a finding.
    unit : str
        The model's unit of force or length, "m", "s" or "g", or "" for a pure number.
    finding : str
        A result in words, such as "not permitted".
    passed : bool or None
        Whether the check passes, or None if the step is not a check.
    overridden : bool
        Whether `value` comes from ``code.override``.
    code_value : float or None
        The code's own value that the override replaced, if the code has one.

    Examples
    --------
    >>> model = femrs.load_model("pavilion.toml")
    >>> site = {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}
    >>> model.set_code(edition="ASCE 7-22", site=site, system="special steel frames")
    >>> design = femrs.run(model).code
    >>> step = next(step for step in design.steps if step.symbol == "Cs" and step.axis == "x")
    >>> step.label, step.clause, step.formula
    ('Seismic response coefficient', '12.8.1.1', 'max(Cs0, Csmin)')
    >>> round(step.value, 3)  # SDS/(R/Ie)
    0.125
    """

    part: str
    axis: str
    label: str
    clause: str = ""
    basis: str = ""
    symbol: str = ""
    formula: str = ""
    numbers: str = ""
    value: float | None = None
    unit: str = ""
    finding: str = ""
    passed: bool | None = None
    overridden: bool = False
    code_value: float | None = None


@dataclass(frozen=True, eq=False)
class Irregularity:
    """The status of one of the code's structural irregularities.

    ``results.code.irregularities`` holds one for each key that ``code.irregular`` accepts.

    Parameters
    ----------
    present, source, figure : object
        The values of the attributes below, which the analysis sets.

    Attributes
    ----------
    present : bool
        Whether the design treats the irregularity as present.
    source : str
        "model" if it was checked from the model, "declared" if ``code.irregular`` sets it, or "assumed" if it was
        neither checked nor declared, and is assumed to be absent.
    figure : float or None
        The governing ratio in the model, which the code's limit applies to. It is given for a declared irregularity
        too. It is None if the irregularity cannot be measured, or if there are no storeys to compare.

    Examples
    --------
    >>> model = femrs.load_model("pavilion.toml")
    >>> site = {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}
    >>> model.set_code(edition="ASCE 7-22", site=site, system="special steel frames")
    >>> design = femrs.run(model).code
    >>> design.irregularities["torsion"].source
    'model'
    >>> design.irregularities["weak-storey"]
    Irregularity(present=False, source='assumed', figure=None)
    """

    present: bool
    source: str
    figure: float | None = None


@dataclass(frozen=True, eq=False)
class Scaling:
    """The base shears and scale factors along one axis, for one mass position.

    A mass position is an accidental-eccentricity case. ``results.code.x.positions`` holds one of these for each.

    Parameters
    ----------
    static_shear, elastic_shear, design_shear, scale, drift_scale : object
        The values of the attributes below, which the analysis sets.

    Attributes
    ----------
    static_shear : float
        V, the base shear of the equivalent static procedure, in the model's unit of force.
    elastic_shear : float
        Ve, the CQC base shear under the elastic spectrum along this axis alone, in the model's unit of force.
    design_shear : float
        Vd, the design base shear, in the model's unit of force.
    scale : float
        The factor from elastic modal forces to design forces, Vd/Ve.
    drift_scale : float
        The factor on elastic modal deflections, before the code's deflection amplification.

    Examples
    --------
    >>> model = femrs.load_model("pavilion.toml")
    >>> site = {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}
    >>> model.set_code(edition="ASCE 7-22", site=site, system="special steel frames")
    >>> design = femrs.run(model).code
    >>> scaling = next(iter(design.x.positions.values()))
    >>> round(scaling.scale * scaling.elastic_shear / scaling.design_shear, 6)
    1.0
    """

    static_shear: float
    elastic_shear: float
    design_shear: float
    scale: float
    drift_scale: float


@dataclass(frozen=True, eq=False)
class AxisDesign(Scaling):
    """The design along one axis, as ``results.code.x`` or ``results.code.y``.

    The base shears and the scale factors are those with the masses centered.

    Parameters
    ----------
    static_shear, elastic_shear, design_shear, scale, drift_scale : object
        The values of the attributes below, which the analysis sets.
    period, amplification, second_order, drift_limit, positions, storeys : object
        The values of the attributes below, which the analysis sets.

    Attributes
    ----------
    static_shear : float
        V, the base shear of the equivalent static procedure, in the model's unit of force.
    elastic_shear : float
        Ve, the CQC base shear under the elastic spectrum along this axis alone, in the model's unit of force.
    design_shear : float
        Vd, the design base shear, in the model's unit of force.
    scale : float
        The factor from elastic modal forces to design forces, Vd/Ve.
    drift_scale : float
        The factor on elastic modal deflections, before `amplification`.
    period : float
        The period used for the static forces, in seconds, after any upper limit.
    amplification : float
        The code's deflection amplification, such as Cd/Ie or Rd*Ro/IE.
    second_order : float
        The factor on forces and deflections for P-delta effects beyond those that the model includes.
    drift_limit : float
        The limit on the storey drift ratio, as a fraction of the storey height.
    positions : dict of str to Scaling
        The base shears and scale factors of each mass position (accidental-eccentricity case).
    storeys : dict of str to ndarray of shape (floors,)
        The storey table, in the order of ``results.floors.names`` and in the model's units, with NaN at and below the
        base. It holds "weight"; "static_force", "static_shear" and "static_overturning"; "edge_ratio", which is B for
        each floor; "stability"; and the design "drift_ratio", "shear" and "overturning". With ``code.wind`` it also
        holds "wind_force", "wind_shear" and "wind_overturning".

    Examples
    --------
    >>> model = femrs.load_model("pavilion.toml")
    >>> site = {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}
    >>> model.set_code(edition="ASCE 7-22", site=site, system="special steel frames")
    >>> design = femrs.run(model).code
    >>> round(design.x.static_shear / design.weight, 3)  # SDS/(R/Ie)
    0.125
    >>> design.x.amplification, round(design.x.drift_limit, 4)  # Cd/Ie, and 0.02/rho
    (5.5, 0.0154)
    """

    period: float
    amplification: float
    second_order: float
    drift_limit: float
    positions: dict[str, Scaling]
    storeys: dict[str, Array]


@dataclass(frozen=True, eq=False)
class CodeDesign:
    """A model's design to a building code, as ``results.code``.

    The design forces and deflections of members and nodes are in ``results.responses["code"]``.

    Parameters
    ----------
    edition, weight, torsional_sensitivity, accidental_torsion, static_allowed : object
        The values of the attributes below, which the analysis sets.
    irregularities, x, y, steps, compare : object
        The values of the attributes below, which the analysis sets.

    Attributes
    ----------
    edition : str
        The name of the code, such as "ASCE 7-22".
    weight : float
        W, the seismic weight above the base, in the model's unit of force.
    torsional_sensitivity : float
        B as the Canadian codes define it, whatever the edition: the largest ratio of maximum to average edge
        displacement, with the static forces offset by 10 % of the plan dimension.
    accidental_torsion : str
        The method that was used, "mass-shift" or "static-torques".
    static_allowed : bool
        Whether the code permits the equivalent static procedure for this building.
    irregularities : dict of str to Irregularity
        The status of each of the code's irregularities, by its key in ``code.irregular``.
    x : AxisDesign
        The base shears, scale factors and storey table along X.
    y : AxisDesign
        The same along Y.
    steps : list of Step
        The lines of the calculation sheet, in order.
    compare : dict of str to CodeDesign
        The design for each entry of ``code.compare``.
    passed : bool
        Whether every check passes.
    failures : list of Step
        The checks that fail.

    Examples
    --------
    >>> model = femrs.load_model("pavilion.toml")
    >>> site = {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}
    >>> model.set_code(edition="ASCE 7-22", site=site, system="special steel frames")
    >>> design = femrs.run(model).code
    >>> design.edition, design.static_allowed
    ('ASCE 7-22', True)
    >>> round(design.x.static_shear / design.weight, 3)  # SDS/(R/Ie)
    0.125
    """

    edition: str
    weight: float
    torsional_sensitivity: float
    accidental_torsion: str
    static_allowed: bool
    irregularities: dict[str, Irregularity]
    x: AxisDesign
    y: AxisDesign
    steps: list[Step] = field(repr=False)
    compare: dict[str, CodeDesign] = field(default_factory=dict, repr=False)

    @property
    def passed(self) -> bool:
        """Whether every check that was made passes. Provisions that are left to the engineer do not count.

        Examples
        --------
        >>> model = femrs.load_model("pavilion.toml")
        >>> site = {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}
        >>> model.set_code(edition="ASCE 7-22", site=site, system="special steel frames", override={"limit": 1e-6})
        >>> femrs.run(model).code.passed
        False
        """
        return not self.failures

    @property
    def failures(self) -> list[Step]:
        """The steps of the calculation sheet whose checks fail, in order.

        Examples
        --------
        >>> model = femrs.load_model("pavilion.toml")
        >>> site = {"SDS": 1.0, "SD1": 0.6, "S1": 0.5, "TL": 8}
        >>> model.set_code(edition="ASCE 7-22", site=site, system="special steel frames", override={"limit": 1e-6})
        >>> [(step.label, step.axis) for step in femrs.run(model).code.failures]
        [('Storey drift check', 'x'), ('Storey drift check', 'y')]
        """
        return [step for step in self.steps if step.passed is False]
