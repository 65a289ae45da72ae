"""The methods of `Model` that add the tables of a building. See docs/building.md."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from femrs.model.entries import Entries, Name, Number, Numbers, collect_keys

Point = Name | Numbers  # a name on the grid, or [x, y]
Points = str | Sequence[Point] | Numbers
Storeys = Name | Sequence[Name]
SectionByStorey = Name | Mapping[str, Name]  # item section, or item for each range of storeys


class BuildingEntries(Entries):
    """The base class of `Model` that holds its methods for a building's tables."""

    def set_building(
        self,
        *,
        storeys: Sequence[Mapping[str, Name | Number]] | None = None,
        base: Number | None = None,
        mass: Mapping[Any, float] | None = None,
        mesh: Number | None = None,
        rigid_ends: float | None = None,
    ) -> None:
        """Set a building's storeys and options. Keys that are not given keep their current values.

        Parameters
        ----------
        storeys : sequence of dict
            The storeys from the bottom up, which the first call must give. Each has a "name", which may be a range such
            as "L2..L8", and a "height" in length units.
        base : float or str, default 0
            The elevation of the lowest level, whose name is "base", in length units.
        mass : dict, optional
            The mass source: the factor on each load case whose loads count as mass. It is required if any floor has
            loads.
        mesh : float or str, optional
            The typical size of a shell, in length units. By default, it is 1 m.
        rigid_ends : float, default 1
            The fraction of each beam-column joint that is rigid, from 0 to 1.

        Raises
        ------
        InputError
            If a key or a value is not valid.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.set_building(storeys=[{"name": "L1..L8", "height": 3.2}], mass={"dead": 1, "live": 0.25})
        """
        self._set("building", collect_keys(locals()))

    def add_grid(
        self,
        name: Name,
        *,
        x: Mapping[Any, Number] | None = None,
        y: Mapping[Any, Number] | None = None,
        lines: Mapping[Any, Sequence[Numbers]] | None = None,
        points: Mapping[Any, Numbers] | None = None,
        rings: Mapping[Any, Mapping[str, Any]] | None = None,
        origin: Numbers | None = None,
        angle: Number | None = None,
        twist: Number | None = None,
    ) -> None:
        """Add a grid of named lines and points in plan.

        Coordinates are in length units, in the grid's own axes. Names are shared by all grids, and "C-3" is the
        intersection of lines C and 3.

        Parameters
        ----------
        name : str or int
            The name of the grid.
        x, y : dict, optional
            Named lines of constant x, and of constant y.
        lines : dict, optional
            Named skew lines, each given by two points [[x1, y1], [x2, y2]].
        points : dict, optional
            Named points [x, y].
        rings : dict, optional
            Named rings of points around an ellipse. Ring "R" names "R1", "R2" and so on, anticlockwise from +x. Each
            has:

            - ``size`` ([Dx, Dy]): the ellipse's diameters.
            - ``count`` (int): the number of points, from 3 to 1000.
            - ``center`` ([x, y], default (0, 0)): the ellipse's center.
        origin : sequence of float or str, default (0, 0)
            The global position of the grid's origin.
        angle : float or str, default 0
            The anticlockwise rotation of the grid, in degrees.
        twist : float or str, default 0
            The further rotation at each level above the base, in degrees. Walls need a grid with no twist.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_grid("plan", x={"A": 0, "B": 7, "C": 14}, y={1: 0, 2: 7})
        """
        self._add("grids", name, collect_keys(locals()))

    def add_columns(
        self,
        name: Name,
        at: Points,
        section: SectionByStorey,
        *,
        storeys: Storeys | None = None,
        without: Points | None = None,
        angle: Number | None = None,
    ) -> None:
        """Add columns to a building.

        Parameters
        ----------
        name : str or int
            The name of the entry.
        at : str or sequence
            The points in plan: a name such as "C-3", a range such as "A..D-1..3", or a list of names, ranges and global
            [x, y]. A single [x, y] needs no outer list if x or y is a float.
        section : str or int or dict
            A frame section, or one for each range of storeys, such as ``{"L1..L10": "big", "L11..L25": "small"}``.
        storeys : str or int or sequence, optional
            A storey, a range such as "L1..L12", or a list of those. By default, these are all the storeys, or those
            that `section` names.
        without : str or sequence, optional
            Points of `at` to leave out.
        angle : float or str, default 0
            The direction of the section's depth, in degrees from the grid's x axis, or from +X for coordinates.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_columns("frame", "A..D-1..3", "column", without="B..C-2")
        >>> model.add_columns("canopy", [[3, -4], [9, -4]], "post", storeys="L1")
        """
        self._add("columns", name, collect_keys(locals()))

    def add_beams(
        self,
        name: Name,
        section: SectionByStorey,
        *,
        grid: str | Sequence[str] | None = None,
        along: Points | None = None,
        storeys: Storeys | None = None,
        closed: bool | None = None,
        pinned: bool | None = None,
    ) -> None:
        """Add beams to a building.

        Give either `grid` or `along`. Beams are divided wherever anything meets them, and are left out where they lie
        on a wall.

        Parameters
        ----------
        name : str or int
            The name of the entry.
        section : str or int or dict
            A frame section, or one for each range of storeys.
        grid : str or sequence of str, optional
            Ranges of the grid, such as "A..D-1..3", in which every bay gets a beam.
        along : str or sequence, optional
            A path of points, as for `at` in `add_columns`.
        storeys : str or int or sequence, optional
            A storey, a range such as "L1..L12", or a list of those. By default, these are all the storeys, or those
            that `section` names. Beams may also lie at "base".
        closed : bool, default False
            Whether the path returns to its first point.
        pinned : bool, default False
            Whether the moments are released at each end, and at every column or wall.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_beams("frame", "beam", grid="A..D-1..3")
        """
        self._add("beams", name, collect_keys(locals()))

    def add_braces(
        self,
        name: Name,
        along: Points,
        section: SectionByStorey,
        *,
        storeys: Storeys | None = None,
        closed: bool | None = None,
        pattern: Literal["diagonal", "zigzag", "x", "chevron"] | None = None,
    ) -> None:
        """Add pin-ended braces to a building.

        Parameters
        ----------
        name : str or int
            The name of the entry.
        along : str or sequence
            A path of points, as for `at` in `add_columns`. Its points, and the columns on it, divide it into bays.
        section : str or int or dict
            A frame section, or one for each range of storeys.
        storeys : str or int or sequence, optional
            A storey, a range such as "L1..L12", or a list of those. By default, these are all the storeys, or those
            that `section` names.
        closed : bool, default False
            Whether the path returns to its first point.
        pattern : {"diagonal", "zigzag", "x", "chevron"}, default "diagonal"
            The arrangement of the braces in each bay.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_braces("east", ["D-1", "D-3"], "brace", pattern="chevron")
        """
        self._add("braces", name, collect_keys(locals()))

    def add_outrigger(
        self,
        name: Name,
        between: Sequence[Sequence[Point]],
        section: SectionByStorey,
        *,
        storeys: Storeys | None = None,
        depth: Number | None = None,
    ) -> None:
        """Add outrigger walls or trusses to a building.

        Parameters
        ----------
        name : str or int
            The name of the entry.
        between : sequence of pairs
            The two ends of each outrigger, as names or global [x, y].
        section : str or int or dict
            A shell section for walls or a frame section for storey-deep X trusses, or one for each range of storeys.
        storeys : str or int or sequence, optional
            A storey, a range such as "L1..L12", or a list of those. By default, these are all the storeys, or those
            that `section` names.
        depth : float or str, optional
            The depth of a wall below its level, in length units. By default, it is the storey height.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_outrigger("hat", [["B-2", "A-2"], ["C-2", "D-2"]], "wall", storeys="L20", depth=2)
        """
        self._add("outriggers", name, collect_keys(locals()))

    def add_wall(
        self,
        name: Name,
        along: Points,
        section: SectionByStorey,
        *,
        storeys: Storeys | None = None,
        closed: bool | None = None,
        webs: Sequence[Points] | None = None,
        sections: Sequence[Mapping[str, Any]] | None = None,
        openings: Sequence[Mapping[str, Any]] | None = None,
        leg_piers: bool | None = None,
    ) -> None:
        """Add a wall or a core to a building.

        Parameters
        ----------
        name : str or int
            The name of the wall.
        along : str or sequence
            Its center line: a path of points, as for `at` in `add_columns`.
        section : str or int or dict
            A shell section, or one for each range of storeys.
        storeys : str or int or sequence, optional
            A storey, a range such as "L1..L12", or a list of those. By default, these are all the storeys, or those
            that `section` names.
        closed : bool, default False
            Whether the path returns to its first point.
        webs : sequence of paths, optional
            More paths of the same wall, such as the inner walls of a core.
        sections : sequence of dict, optional
            Legs with a section of their own. Each has the leg's two ends under "on", and a "section".
        openings : sequence of dict, optional
            Doors and windows, each a dictionary of:

            - ``on`` (two points): the line on which the opening lies.
            - ``width`` and ``height`` (length): its size. A door under a frame coupling beam needs no height.
            - ``offset`` (length, optional): the distance of its middle from the first point, if it is not midway.
            - ``sill`` (length, default 0): the height of its bottom edge above the level below.
            - ``storeys`` (optional): its storeys, if they are not all those of the wall.
            - ``beam`` (name, optional): a shell or frame section for the coupling beam, in place of the wall's.
            - ``effective_length`` (length, optional): a frame coupling beam has the stiffness of a beam this long.
              Without it, the length is (L³ + 3·depth·L²)^(1/3) for a clear span L.
        leg_piers : bool, default False
            Whether each straight run of the wall is also reported as a pier.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> door = {"on": ["B-2", "C-2"], "width": 1.2, "height": 2.2}
        >>> model.add_wall("core", ["B-2", "C-2", "C-3", "B-3"], "wall", closed=True, openings=[door])
        """
        self._add("walls", name, collect_keys(locals()))

    def add_floor(
        self,
        name: Name,
        outline: Points,
        *,
        storeys: Storeys | None = None,
        overhang: Number | None = None,
        holes: Sequence[Points] | None = None,
        section: SectionByStorey | None = None,
        meshed: bool | None = None,
        rigid: bool | None = None,
        loads: Mapping[Any, Mapping[str, Any]] | None = None,
    ) -> None:
        """Add floors to a building.

        Parameters
        ----------
        name : str or int
            The name of the entry.
        outline : str or sequence
            The corners in order around the floor, as for `at` in `add_columns`.
        storeys : str or int or sequence, optional
            A storey, a range such as "L1..L12", or a list of those. By default, these are all the storeys, or those
            that `section` names. A floor may also lie at "base".
        overhang : float or str, default 0
            A margin beyond the outline, in length units.
        holes : sequence of polygons, optional
            The corners of each hole.
        section : str or int or dict, optional
            A shell section, or one for each range of storeys. It gives the slab's own weight and mass.
        meshed : bool, default False
            Whether the slab is meshed into shells, which requires a `section`.
        rigid : bool, optional
            Whether the floor is a rigid diaphragm. By default, it is rigid unless it is meshed.
        loads : dict, optional
            By load case, a dictionary of downward loads:

            - ``area`` (force/length², default 0): on the whole floor.
            - ``edge`` (force/length, default 0): along the outline.
            - ``patches`` (list, optional): each with an ``outline`` and a ``load`` in force/length².
            - ``lines`` (list, optional): each with a path ``along`` and a ``load`` in force/length.
            - ``points`` (list, optional): each with points ``at`` and a ``load``, which is the force at each point.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> loads = {"dead": {"area": "1.5 kPa", "points": [{"at": [3.5, 5.5], "load": 100}]}}
        >>> model.add_floor("typical", ["A-1", "D-1", "D-3", "A-3"], section="slab", loads=loads)
        """
        self._add("floors", name, collect_keys(locals()))

    def add_foundation(
        self, name: Name, type: Literal["fixed", "pinned", "springs", "footing", "piles", "isolators"], **keys: Any
    ) -> None:
        """Add a foundation to a building. Without one, whatever reaches the base is fixed.

        Parameters
        ----------
        name : str or int
            The name of the foundation.
        type : {"fixed", "pinned", "springs", "footing", "piles", "isolators"}
            The type of foundation, which determines the `keys`.
        **keys : dict
            The keys of that type. See docs/building.md.

            - ``under`` (list of names, optional): for all but "isolators", the entries of columns or walls to support.
              Without it, the foundation supports everything else at the base.
            - ``shared`` (bool, default False): for "springs", "footing" and "piles", whether there is one rigid cap for
              all, instead of one for each column and wall.
            - ``k`` (dict): for "springs" and "isolators", the stiffness of each, as in `add_spring`.
            - ``c`` and ``damping`` (optional): for all but "fixed" and "pinned", as in `add_spring`.
            - ``G`` (force/length²) and ``nu``: for "footing" and "piles", the soil's shear modulus and Poisson's ratio.
            - ``size`` ([along X, along Y]): for "footing", its dimensions in length units.
            - ``material``, ``diameter``, ``length``, ``spacing`` and ``count`` ([along X, along Y]): for "piles", with
              dimensions in length units.
            - ``level`` (name, default "base"): for "isolators", the level at which they lie.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_foundation("pads", "footing", size=[2.5, 2.5], G="20 MPa", nu=0.35)
        """
        self._add("foundations", name, {"type": type, **keys})
