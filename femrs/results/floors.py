"""The properties of the floors: their elevations, masses and centers."""

from __future__ import annotations

from femrs.results.storage.schema import RunData
from femrs.results.table import Table

_PLAN_AXES = ("x", "y")


class Floors:
    """The elevation, mass and centers of each floor, in the model's units.

    Get them from ``results.floors``. The first axis of every table is the floor's name.

    Attributes
    ----------
    names : list of str
        The names of the floors.
    z : Table
        The elevation, shape (floors,).
    height : Table
        The height of the storey under the floor, shape (floors,).
    mass : Table
        The mass of the floor and its nodes in force·s²/length, shape (floors,).
    inertia : Table
        The mass moment of inertia about the vertical through the center of mass in force·s²·length, shape (floors,).
    center : Table
        The point at which the floor's displacements and forces are reported. Shape (floors, 2), with the labels
        "x" and "y".
    center_of_mass : Table
        Shape (floors, 2), without any mass shift. NaN for a floor with no mass.
    center_of_rigidity : Table
        The point where a lateral force on that floor alone does not rotate it, shape (floors, 2).
    plan : Table
        The corners of the bounding rectangle. Shape (floors, 2, 2), with the labels "low" and "high", then "x" and "y".
    carried_by : dict of str to str or None
        The supporting floor of each floor, or None where it stands on the ground.

    Examples
    --------
    >>> floors = femrs.run(femrs.load_model("pavilion.toml")).floors
    >>> floors.names, floors.height["roof"].item()
    (['roof'], 4.0)
    >>> floors.center_of_rigidity["roof"].round(1).tolist()
    [2.5, 3.5]
    """

    def __init__(self, run: RunData) -> None:
        floors = run.floors
        self.names = list(run.layout.tables["storeys"][0])
        self.z = Table(floors.center[:, 2], self.names)
        self.height = Table(floors.height, self.names)
        self.mass = Table(floors.mass, self.names)
        self.inertia = Table(floors.inertia, self.names)
        self.center = Table(floors.center[:, :2], self.names, _PLAN_AXES)
        self.center_of_mass = Table(floors.center_of_mass, self.names, _PLAN_AXES)
        self.center_of_rigidity = Table(floors.center_of_rigidity, self.names, _PLAN_AXES)
        self.plan = Table(floors.plan, self.names, ("low", "high"), _PLAN_AXES)
        supporting_floors = [self.names[floor] if floor >= 0 else None for floor in floors.carrier]
        self.carried_by = dict(zip(self.names, supporting_floors, strict=True))
