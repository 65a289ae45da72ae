"""The methods of `Model` that add the tables of the plain model. Their arguments are the keys of the model file.

An argument that is None is left out of the entry, so that the default in `femrs.inputs.schema` applies.
"""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

Name = str | int
Number = float | str  # a number in the model's units, or text with a unit, such as "25 GPa"
Numbers = Sequence[Number]
ComponentsByName = Mapping[Any, Mapping[str, Number]]
FilePath = str | os.PathLike[str]


class Entries(ABC):
    """The base class of `Model` that holds its methods for the plain model's tables."""

    @abstractmethod
    def _add(self, table: str, name: Name, entry: object) -> None:
        """Check an entry, and add it to a table under a new name."""

    @abstractmethod
    def _set(self, table: str, keys: dict[str, Any]) -> None:
        """Check these keys, and merge them into a table that has no named entries."""

    def add_material(
        self, name: Name, *, E: Number, nu: float, density: Number | None = None, damping: Number | None = None
    ) -> None:
        """Add a linear elastic, isotropic material.

        Parameters
        ----------
        name : str or int
            The name of the material.
        E : float or str
            Young's modulus, in force/length².
        nu : float
            Poisson's ratio, above -1 and at most 0.5.
        density : float or str, default 0
            The mass (not the weight) per volume, in mass/length³.
        damping : float or str, optional
            The damping ratio for this material's strain energy, in place of the analysis's `damping`.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_material("concrete", E="28 GPa", nu=0.2, density="2400 kg/m3")
        """
        self._add("materials", name, collect_keys(locals()))

    def add_section(
        self,
        name: Name,
        shape: Literal["general", "rect", "circle", "tube", "box", "I", "channel", "tee", "shell"],
        *,
        material: Name,
        factors: Mapping[str, float] | None = None,
        **dimensions: Number,
    ) -> None:
        """Add a frame section or a shell section.

        Parameters
        ----------
        name : str or int
            The name of the section.
        shape : {"general", "rect", "circle", "tube", "box", "I", "channel", "tee", "shell"}
            The shape, which determines the `dimensions`.
        material : str or int
            The name of its material.
        factors : dict, optional
            Stiffness modifiers, each 1 by default. They never change mass or weight. A frame section takes ``A``,
            ``I22``, ``I33``, ``J``, ``As2`` and ``As3``. A shell section takes ``membrane``, ``bending``, ``vertical``,
            ``horizontal`` and ``shear``.
        **dimensions : float or str
            The keys of the shape. Sizes are outside sizes in length units, and ``depth`` lies along local axis 2.

            - "general": ``A`` (length²), and ``I33``, ``I22`` and ``J`` (length⁴). Optional: the shear areas ``As2``
              and ``As3`` (without which there is no shear deformation), ``depth``, and the section moduli ``S22`` and
              ``S33`` (length³).
            - "rect": ``depth`` and ``width``.
            - "circle": ``diameter``.
            - "tube": ``diameter`` and ``thickness``.
            - "box", "I", "channel" and "tee": ``depth``, ``width``, and the thicknesses ``flange`` and ``web``.
            - "shell": ``thickness``, and ``added_mass`` (mass/length², default 0), which has no weight.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_section("column", "rect", material="concrete", depth=0.6, width=0.4, factors={"I33": 0.7})
        >>> model.add_section("slab", "shell", material="concrete", thickness="200 mm")
        """
        self._add("sections", name, {"shape": shape, "material": material, **dimensions, "factors": factors})

    def add_node(self, name: Name, x: Number, y: Number, z: Number) -> None:
        """Add a node.

        Parameters
        ----------
        name : str or int
            The name of the node.
        x, y, z : float or str
            The global coordinates, in length units. Z is up.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_node("top", 0, 0, "3500 mm")
        """
        self._add("nodes", name, [x, y, z])

    def add_frame(
        self,
        name: Name,
        nodes: Sequence[Name],
        section: Name,
        *,
        angle: Number | None = None,
        rigid_ends: Numbers | None = None,
        releases: Mapping[str, Sequence[str]] | None = None,
        joint_depth: Number | None = None,
    ) -> None:
        """Add a frame element: a beam, a column or a brace.

        Parameters
        ----------
        name : str or int
            The name of the frame.
        nodes : sequence of str or int
            The two nodes, at ends i and j. Local axis 1 runs from i to j.
        section : str or int
            The name of a frame section.
        angle : float or str, default 0
            The rotation of local axes 2 and 3 about axis 1, in degrees. At 0, axis 2 points up in the vertical plane
            through the member, or along +X for a vertical member.
        rigid_ends : sequence of float or str, default (0, 0)
            The rigid lengths at ends i and j, in length units.
        releases : dict, optional
            The forces that are released at ends "i" and "j", from "P", "V2", "V3", "T", "M2" and "M3".
        joint_depth : float or str, optional
            The depth over which the frame is connected to a wall that it ends in, in length units. By default, this is
            the depth of its section.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_frame("B1", ["A", "B"], "beam", rigid_ends=[0.3, 0.3], releases={"j": ["M2", "M3"]})
        """
        self._add("frames", name, collect_keys(locals()))

    def add_shell(self, name: Name, nodes: Sequence[Name], section: Name) -> None:
        """Add a triangular or quadrilateral shell element.

        Parameters
        ----------
        name : str or int
            The name of the shell.
        nodes : sequence of str or int
            Three or four nodes, in order around the shell. Its normal follows the right-hand rule.
        section : str or int
            The name of a section whose shape is "shell".

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_shell("W1", ["A", "B", "C", "D"], "wall")
        """
        self._add("shells", name, collect_keys(locals()))

    def add_support(self, node: Name, held: Literal["fixed", "pinned"] | Sequence[str] = "fixed") -> None:
        """Restrain a node.

        Parameters
        ----------
        node : str or int
            The name of the node.
        held : {"fixed", "pinned"} or sequence of str, default "fixed"
            The restrained DOFs: all six, the three translations, or a list from "ux", "uy", "uz", "rx", "ry" and "rz".

        Raises
        ------
        InputError
            If a value is not valid, or the node already has a support.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_support("A")
        >>> model.add_support("B", ["uy", "uz"])
        """
        self._add("supports", node, held)

    def add_spring(
        self,
        name: Name,
        nodes: Sequence[Name],
        k: Mapping[str, Number] | None = None,
        *,
        c: Mapping[str, Number] | None = None,
        damping: Number | None = None,
    ) -> None:
        """Add a linear spring, with optional dashpots, that acts in global axes.

        Parameters
        ----------
        name : str or int
            The name of the spring.
        nodes : sequence of str or int
            One node for a spring to the ground, or two for a spring between them.
        k : dict, optional
            The stiffness in "ux", "uy" and "uz" (force/length), and in "rx", "ry" and "rz" (force·length/rad). Each is
            0 by default.
        c : dict, optional
            The viscous damping coefficient in the same DOFs (force·s/length or force·length·s/rad). Each is 0 by
            default.
        damping : float or str, optional
            The damping ratio for this spring's strain energy, in place of the analysis's `damping`.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_spring("pad", ["A"], {"uz": "600 MN/m", "ry": 2e5})
        """
        self._add("springs", name, collect_keys(locals()))

    def add_damper(self, name: Name, type: Literal["brace", "tuned-mass", "liquid-column"], **keys: Any) -> None:
        """Add a viscous brace, a tuned mass damper or a tuned liquid column damper.

        Parameters
        ----------
        name : str or int
            The name of the damper.
        type : {"brace", "tuned-mass", "liquid-column"}
            The type of damper, which determines the `keys`.
        **keys : dict
            The keys of that type. See docs/damping.md.

            A "brace" takes:

            - ``nodes`` (two names): its ends.
            - ``c`` (force·s/length): the damping coefficient along its axis.
            - ``k`` (force/length, optional): a stiffness in series with the dashpot.

            Both tuned dampers take:

            - ``at`` (name): the node or the floor that supports the damper.
            - ``point`` ([x, y], optional): its position on that floor, in place of the floor's center.
            - ``mode`` (int, optional): the mode to tune to, in place of the mode that a force there excites most.

            A "tuned-mass" also takes:

            - ``mass`` (mass): the moving mass.
            - ``angle`` (degrees from +X, optional): its direction. Without it, the mass moves along both X and Y.
            - ``period`` (s), ``pendulum`` (length) or ``k`` (force/length): its tuning. Without any, it has Den
              Hartog's optimum frequency.
            - ``damping`` (ratio) or ``c`` (force·s/length): its damping. Without either, it has Den Hartog's optimum
              damping.

            A "liquid-column" also takes:

            - ``angle`` (degrees from +X): the direction of the U-tube.
            - ``area`` (length²): the area of its cross-section.
            - ``length`` and ``width`` (length): the length of the liquid, and of its horizontal part.
            - ``head_loss`` (ratio): the head-loss coefficient.
            - ``density`` (mass/length³, optional): the density of the liquid, if it is not water.
            - ``amplitude`` (length) or ``response`` (name): the stroke at which the head loss is linearised, or the
              response-spectrum case that gives that stroke.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_damper("diagonal", "brace", nodes=["A", "B"], c="3 MN*s/m")
        >>> model.add_damper("roof mass", "tuned-mass", at="L20", mass="150 t")
        """
        self._add("dampers", name, {"type": type, **keys})

    def add_support_group(
        self,
        name: Name,
        nodes: Sequence[Name] | None = None,
        *,
        foundations: Sequence[Name] | None = None,
        within: Mapping[str, Numbers] | None = None,
    ) -> None:
        """Add a group of supports that share one ground motion, for multi-support excitation or settlement.

        Parameters
        ----------
        name : str or int
            The name of the group.
        nodes : sequence of str or int, optional
            Nodes that have a support, or a spring to the ground.
        foundations : sequence of str or int, optional
            Foundations of a building, whose supports all join the group.
        within : dict, optional
            The limits [minimum, maximum] along any of "x", "y" and "z", in length units. Every support within them
            joins the group.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_support_group("west", ["A1", "A2"])
        >>> model.add_support_group("east", within={"x": [30, 60]})
        """
        self._add("support_groups", name, collect_keys(locals()))

    def add_rigid_link(self, name: Name, nodes: Sequence[Name]) -> None:
        """Constrain nodes to move as one rigid body.

        Parameters
        ----------
        name : str or int
            The name of the link.
        nodes : sequence of str or int
            Two or more nodes.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_rigid_link("cap", ["A", "B", "C"])
        """
        self._add("rigid_links", name, collect_keys(locals()))

    def add_mass(self, node: Name, mass: Number | Mapping[str, Number]) -> None:
        """Add a lumped mass at a node.

        Parameters
        ----------
        node : str or int
            The name of the node.
        mass : float or str or dict
            The mass in all three translations, in mass units. Or a dictionary of the mass in "ux", "uy" and "uz" and
            the rotational inertia (mass·length²) in "rx", "ry" and "rz", each 0 by default.

        Raises
        ------
        InputError
            If a value is not valid, or the node already has a mass.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_mass("A", "6 t")
        >>> model.add_mass("B", {"ux": 6, "uy": 6, "rz": 9})
        """
        self._add("masses", node, mass)

    def add_diaphragm(
        self,
        name: Name,
        *,
        z: Number | None = None,
        nodes: Sequence[Name] | None = None,
        mass: Number | None = None,
        inertia: Number | None = None,
        center: Numbers | None = None,
        size: Numbers | None = None,
        outline: Sequence[Numbers] | None = None,
        rigid: bool | None = None,
    ) -> None:
        """Add a floor diaphragm, which constrains its nodes to one rigid motion in plan and defines a storey.

        Parameters
        ----------
        name : str or int
            The name of the diaphragm.
        z : float or str, optional
            Its elevation, in length units. By default, this is the elevation of its `nodes`.
        nodes : sequence of str or int, optional
            The nodes to constrain. By default, these are all the nodes at `z`.
        mass : float or str, default 0
            The lateral mass at `center`, in mass units. It has no weight, and the nodes' own mass adds to it.
        inertia : float or str, optional
            The rotational inertia about `center`, in mass·length². By default, this is the inertia of a uniform
            rectangle of `size`.
        center : sequence of float or str, optional
            The point [x, y] of its mass, loads and results, in length units. By default, this is the middle of the
            nodes' bounding box.
        size : sequence of float or str, optional
            The plan dimensions [Dx, Dy] for accidental eccentricity, in length units. By default, these are the
            dimensions of that box.
        outline : sequence of (x, y), optional
            Its corners in plan, in length units. They enlarge that box, and are drawn.
        rigid : bool, default True
            If False, the entry constrains nothing and only names a meshed, semi-rigid floor. It then has no `mass`.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_diaphragm("L1", z=3, mass="280 t", center=[12, 9], size=[24, 18])
        """
        self._add("diaphragms", name, collect_keys(locals()))

    def add_pier(
        self,
        name: Name,
        *,
        shells: Sequence[Name] | None = None,
        frames: Sequence[Name] | None = None,
        angle: Number | None = None,
    ) -> None:
        """Add a pier: a group of elements whose total forces are reported at its bottom and top.

        Parameters
        ----------
        name : str or int
            The name of the pier.
        shells, frames : sequence of str or int, optional
            Its elements. At least one is required.
        angle : float or str, optional
            The direction of its axis 2, in degrees from +X. By default, axis 2 lies along a plane wall, or else along
            +X.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_pier("P1", shells=["W1", "W2"], frames=["C1"])
        """
        self._add("piers", name, collect_keys(locals()))

    def add_spandrel(
        self, name: Name, *, shells: Sequence[Name] | None = None, frames: Sequence[Name] | None = None
    ) -> None:
        """Add a spandrel: a group of elements whose total forces are reported at its left and right ends.

        Parameters
        ----------
        name : str or int
            The name of the spandrel.
        shells, frames : sequence of str or int, optional
            Its elements. At least one is required.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_spandrel("S1", shells=["W3", "W4"])
        """
        self._add("spandrels", name, collect_keys(locals()))

    def add_cut(
        self,
        name: Name,
        point: Numbers,
        *,
        normal: Sequence[float] | None = None,
        angle: Number | None = None,
        shells: Sequence[Name] | None = None,
        frames: Sequence[Name] | None = None,
    ) -> None:
        """Add a section cut: a plane on which the total forces of the elements are reported.

        Parameters
        ----------
        name : str or int
            The name of the cut.
        point : sequence of float or str
            A point [x, y, z] on the plane, in length units. Moments are taken about it.
        normal : sequence of float, default (0, 0, 1)
            The normal of the plane, which is the cut's axis 1.
        angle : float or str, default 0
            The rotation of axes 2 and 3 about the normal, in degrees, as for a frame.
        shells, frames : sequence of str or int, optional
            The elements to cut. If neither is given, the plane cuts all shells and frames.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_cut("mid-height", [0, 0, 4.5], shells=["W1"])
        """
        self._add("cuts", name, collect_keys(locals()))

    def add_coupled_wall(self, name: Name, piers: Sequence[Name]) -> None:
        """Add a coupled wall, which reports how its piers resist the overturning moment together.

        Parameters
        ----------
        name : str or int
            The name of the coupled wall.
        piers : sequence of str or int
            Two or more piers.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_coupled_wall("core", ["P1", "P2"])
        """
        self._add("coupled_walls", name, collect_keys(locals()))

    def add_panel(self, name: Name, nodes: Sequence[Name]) -> None:
        """Add a panel: four nodes whose shear distortion is reported. It has no stiffness.

        Parameters
        ----------
        name : str or int
            The name of the panel.
        nodes : sequence of str or int
            The four nodes, in order around the panel.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_panel("bay", ["A", "B", "C", "D"])
        """
        self._add("panels", name, collect_keys(locals()))

    def add_load_case(
        self,
        name: Name,
        *,
        self_weight: float | None = None,
        nodes: ComponentsByName | None = None,
        frames: ComponentsByName | None = None,
        shells: ComponentsByName | None = None,
        diaphragms: ComponentsByName | None = None,
        supports: ComponentsByName | None = None,
        support_groups: ComponentsByName | None = None,
    ) -> None:
        """Add a static load case.

        Parameters
        ----------
        name : str or int
            The name of the case.
        self_weight : float, default 0
            The factor on the elements' own weight, which acts downward.
        nodes : dict, optional
            By node, the global forces "fx", "fy" and "fz" (force) and moments "mx", "my" and "mz" (force·length).
        frames : dict, optional
            By frame, the uniform global loads "wx", "wy" and "wz" (force/length).
        shells : dict, optional
            By shell, a "pressure" against its normal, and the global loads "wx", "wy" and "wz" (all force/length²).
        diaphragms : dict, optional
            By diaphragm, "fx" and "fy" (force) and "mz" (force·length) at its center.
        supports : dict, optional
            By supported node, the imposed displacements "ux", "uy" and "uz" (length) and rotations "rx", "ry" and "rz"
            (radians).
        support_groups : dict, optional
            By support group, the same displacements, which move the group as one rigid body.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_load_case("dead", self_weight=1, frames={"B1": {"wz": "-20 kN/m"}})
        >>> model.add_load_case("settlement", supports={"A": {"uz": "-10 mm"}})
        """
        self._add("loads", name, collect_keys(locals()))

    def add_spectrum(
        self,
        name: Name,
        *,
        unit: str | None = None,
        periods: Numbers | None = None,
        frequencies: Numbers | None = None,
        values: Sequence[float] | Sequence[Sequence[float]] | None = None,
        file: FilePath | None = None,
        curve: str | None = None,
        records: Sequence[Mapping[str, Any]] | None = None,
        by: Literal["period", "frequency"] | None = None,
        kind: Literal["acceleration", "velocity", "displacement"] | None = None,
        damping: Number | Numbers | None = None,
        correction: Literal["eurocode", "asce"] | None = None,
    ) -> None:
        """Add a response spectrum.

        Give exactly one of `periods`, `frequencies`, `file` and `records`.

        Parameters
        ----------
        name : str or int
            The name of the spectrum.
        unit : str, optional
            The unit of the ordinates, such as "g" or "m/s2". It is required, except with `records`.
        periods : sequence of float or str, optional
            The periods in seconds, strictly increasing or strictly decreasing.
        frequencies : sequence of float or str, optional
            The frequencies in Hz, strictly increasing or strictly decreasing.
        values : sequence of float or sequence of sequence of float, optional
            The ordinate at each period or frequency, in `unit`. Or one such curve for each `damping`.
        file : str or path-like, optional
            A text file with a column of periods or frequencies, and a column for each curve.
        curve : str, optional
            For a file with several curves, the title or column heading of one, or a unique part of it.
        records : sequence of dict, optional
            Ground-motion records, whose mean spectrum is used. Each has the keys of a record in `add_history`.
        by : {"period", "frequency"}, optional
            The quantity in the first column of `file`. By default, it is the period.
        kind : {"acceleration", "velocity", "displacement"}, default "acceleration"
            The pseudo-spectral quantity of the ordinates.
        damping : float or str or sequence, optional
            The damping ratio of the curve, or increasing ratios for several curves. By default it is 0.05, but
            `records` use the analysis's `damping` if that is a single ratio.
        correction : {"eurocode", "asce"}, optional
            The formula that scales the spectrum to damping ratios outside those of its curves. By default, the nearest
            curve is used unchanged, with a warning.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_spectrum("design", unit="g", periods=[0, 0.2, 1, 4], values=[0.4, 0.9, 0.3, 0.08])
        """
        file = None if file is None else Path(file).absolute()
        records = None if records is None else [make_paths_absolute(item) for item in records]
        self._add("spectra", name, collect_keys(locals()))

    def set_analysis(
        self,
        *,
        modes: int | None = None,
        damping: Number | Numbers | Mapping[str, Any] | None = None,
        p_delta: Literal["mass"] | Mapping[Any, float] | None = None,
        vertical_mass: bool | None = None,
        mass_at_floors: bool | None = None,
    ) -> None:
        """Set options of the modal analysis. Options that are not given keep their current values.

        Parameters
        ----------
        modes : int, optional
            The number of modes, from 0 to 2000. By default, there are enough to reach 90 % of the mass in x, y and
            torsion, and in z under a vertical spectrum.
        damping : float or str or sequence or dict, default 0.05
            One modal damping ratio, or a list with one for each mode. For Rayleigh damping, give a dictionary with
            "ratio" and either two "modes" or two "periods" in seconds.
        p_delta : "mass" or dict, optional
            The gravity load for P-delta: the factor on each load case, or "mass" for the weight of the floor masses. By
            default, P-delta is off.
        vertical_mass : bool, default True
            If False, all mass in uz is dropped. Self-weight loads remain.
        mass_at_floors : bool, default False
            If True, the lateral mass of nodes within a storey is lumped at the floors above and below. For a building
            with floors the default is True, unless it has isolators above its base.

        Raises
        ------
        InputError
            If a key or a value is not valid.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.set_analysis(modes=12, damping=0.02)
        >>> model.set_analysis(modes=6)
        >>> model.to_dict()["analysis"]
        {'modes': 6, 'damping': 0.02}
        """
        self._set("analysis", collect_keys(locals()))

    def add_response(
        self,
        name: Name,
        *,
        spectrum: Name,
        vertical: Name | None = None,
        scale: float | None = None,
        modal: Literal["cqc", "srss", "abs", "rosenblueth"] | None = None,
        duration: Number | None = None,
        directional: Literal["cqc3", "single", "srss", "100/30", "100/40"] | None = None,
        minor: float | None = None,
        angle: Number | None = None,
        accidental_torsion: Literal["none", "mass-shift"] | None = None,
        eccentricity: Number | None = None,
        missing_mass: bool | None = None,
        missing_mass_at: Literal["zero-period", "last-mode"] | None = None,
        support_groups: Mapping[Any, Mapping[str, Any]] | None = None,
        correlation: Literal["full", "independent"] | Mapping[str, Number] | None = None,
    ) -> None:
        """Add a response-spectrum case.

        Parameters
        ----------
        name : str or int
            The name of the case.
        spectrum : str or int
            The spectrum of both horizontal components.
        vertical : str or int, optional
            The spectrum of the vertical component. By default, there is none.
        scale : float, default 1
            The scale factor on both spectra.
        modal : {"cqc", "srss", "abs", "rosenblueth"}, default "cqc"
            The modal combination. "abs" cannot be used with "cqc3".
        duration : float or str, optional
            The strong-motion duration in seconds. It is required for "rosenblueth", and is not allowed otherwise.
        directional : {"cqc3", "single", "srss", "100/30", "100/40"}, default "cqc3"
            The directional combination.
        minor : float, optional
            For "cqc3", the ratio of the minor spectrum to the major one, from 0 to 1. By default, it is 1.
        angle : float or str, optional
            The direction of the first component, in degrees from +X. By default it is 0, but "cqc3" uses the critical
            angle of each quantity.
        accidental_torsion : {"none", "mass-shift"}, default "none"
            With "mass-shift", the results are the envelope of five mass positions: centered, +x, -x, +y and -y.
        eccentricity : float or str, optional
            The accidental eccentricity, as a fraction of each floor's size. By default, it is 0.05.
        missing_mass : bool, default False
            Whether to add the missing-mass correction.
        missing_mass_at : {"zero-period", "last-mode"}, optional
            The period at which the spectrum is evaluated for that correction. By default, it is "zero-period".
        support_groups : dict, optional
            For multi-support excitation, the motion of each support group: its peak ground "displacement" in length
            units, and optionally its own "spectrum" and "vertical". See docs/supports.md.
        correlation : {"full", "independent"} or dict, optional
            The correlation between the support groups, which `support_groups` requires. A coherency model is a
            dictionary with any of these keys:

            - ``coherency`` (ratio, default 1): a constant factor between any two groups.
            - ``incoherence`` (ratio) and ``shear_velocity`` (length/s): the loss of coherency with distance and
              frequency.
            - ``wave_velocity`` (length/s) and ``wave_angle`` (degrees from +X): wave passage.
            - ``duration`` (s, default 15): the strong-motion duration.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_response("quake", spectrum="design", minor=0.65, accidental_torsion="mass-shift")
        """
        self._add("responses", name, collect_keys(locals()))

    def add_combination(
        self,
        name: Name,
        *,
        loads: Mapping[Any, float] | None = None,
        responses: Mapping[Any, float] | None = None,
        histories: Mapping[Any, float] | None = None,
    ) -> None:
        """Add a load combination.

        Its maximum and minimum are the sum of its static cases, plus and minus the peaks of its dynamic cases.

        Parameters
        ----------
        name : str or int
            The name of the combination.
        loads : dict, optional
            The factor on each static load case.
        responses : dict, optional
            The factor on each response-spectrum case.
        histories : dict, optional
            The factor on each time-history case.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_combination("seismic", loads={"dead": 1, "live": 0.5}, responses={"quake": 1})
        """
        self._add("combinations", name, collect_keys(locals()))

    def add_history(self, name: Name, **keys: Any) -> None:
        """Add a linear time-history case.

        Parameters
        ----------
        name : str or int
            The name of the case.
        **keys : dict
            Any of the following. See docs/histories.md.

            - ``x``, ``y`` and ``z`` (dict, optional): the record for each component of the ground motion.
            - ``support_groups`` (dict, optional): in their place, the records ``x``, ``y`` and ``z`` of each support
              group, and its ``delay`` (s, default 0).
            - ``suite`` (list of dict, optional): in their place, up to 200 such sets of records.
            - ``loads`` (dict, optional): by load case, the ``times`` in seconds and the ``factors`` at those times.
            - ``angle`` (degrees, default 0): the direction of the records' x from the model's +X.
            - ``scale`` (ratio, default 1): the scale factor on all records and loads.
            - ``duration`` (s, optional): the length of the analysis, in place of the longest record or load.
            - ``accidental_torsion`` ("none" or "mass-shift", default "none"): as in `add_response`.
            - ``eccentricity`` (ratio, optional): as in `add_response`, where it is 0.05 if not given.

            A record is a dictionary of:

            - ``file`` (path): the file of accelerations.
            - ``unit`` (str, optional) and ``step`` (s, optional): for a file that does not state them.
            - ``channel`` (name or number, optional): for a file with several channels.
            - ``scale`` (ratio, default 1): the scale factor on this record.
            - ``baseline`` (bool, default False): whether to apply a baseline correction.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_history("quake", x={"file": "artificial-1.csv"}, y={"file": "artificial-2.csv", "scale": 0.65})
        """
        self._add("histories", name, make_paths_absolute(keys))

    def add_capacity(
        self,
        name: Name,
        *,
        sections: Sequence[Name] | None = None,
        frames: Sequence[Name] | None = None,
        tension: Number | None = None,
        compression: Number | None = None,
        M2: Number | Numbers | None = None,
        M3: Number | Numbers | None = None,
        Pe2: Number | None = None,
        Pe3: Number | None = None,
        Cm2: Number | None = None,
        Cm3: Number | None = None,
    ) -> None:
        """Add the strengths of some frames, from which their design ratios are computed.

        Give `sections`, `frames` or both, and at least one strength. A force whose strength is not given is left out of
        the ratio. Where entries overlap, the later one applies. See docs/stresses.md.

        Parameters
        ----------
        name : str or int
            The name of the entry.
        sections : sequence of str or int, optional
            The entry applies only to frames with these sections.
        frames : sequence of str or int, optional
            The entry applies only to these frames. A name may be a pattern with * and ?.
        tension, compression : float or str, optional
            The axial strengths, as positive forces.
        M2, M3 : float or str or sequence, optional
            The flexural strengths, in force·length: one value, or a pair for positive and negative moments.
        Pe2, Pe3 : float or str, optional
            The buckling loads for bending by M2 and by M3, in force units. By default, moments are not amplified.
        Cm2, Cm3 : float or str, optional
            The equivalent-moment factors of that amplification. By default, each is 1.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_capacity("columns", sections=["column"], compression="3 MN", M2=300, M3=[450, 400])
        """
        self._add("capacities", name, collect_keys(locals()))

    def set_code(self, **keys: Any) -> None:
        """Set the building code to design to. Keys that are not given keep their current values.

        Parameters
        ----------
        **keys : dict
            Any of the following. The first call needs ``edition``, ``site`` and ``system``. See docs/codes.md for each
            edition's names and defaults.

            - ``edition`` (str): "NBCC 2005", "NBC 2020", "ASCE 7-16", "ASCE 7-22", "EN 1998-1" or "IS 1893:2016".
            - ``site`` (dict): the hazard and the site class, with accelerations in g and periods in seconds. Each
              edition uses some of ``class``, ``Sa``, ``periods``, ``log_log``, ``Ss``, ``S1``, ``SDS``, ``SD1``,
              ``TL``, ``agR``, ``type`` and ``zone``.
            - ``system`` (str or dict): the seismic force-resisting system, or one for each of "x" and "y".
            - ``importance`` (str, optional): the importance category, if it is not the edition's ordinary one.
            - ``irregular`` (dict, optional): irregularities that you declare present (True) or absent (False).
            - ``accidental_torsion`` ("mass-shift" or "static-torques", optional): without it, masses are shifted if the
              code allows that.
            - ``directional`` (str, optional): "cqc3", "srss", "100/30", "100/40" or "separate". Without it, the rule is
              CQC3, or 100/30 where the code requires that.
            - ``minor`` (ratio, optional): as in `add_response`.
            - ``base`` (length, optional): the elevation from which heights are measured. Without it, this is the
              highest floor that is restrained in plan, or else the bottom of the lowest storey.
            - ``roof`` (name, optional): the floor that sets the building's height. Without it, this is the highest
              floor other than a light penthouse.
            - ``gravity_loads`` (dict, optional): the factor on each load case for stability and cracking, in place of
              those of ``p_delta``.
            - ``override`` (dict, optional): values that replace tabulated factors, by their symbols on the calculation
              sheet.
            - ``cracked`` (dict, optional): cracked stiffness, with ``materials`` and optionally ``standard``,
              ``strength`` (force/length²) and ``coupling_beams``.
            - ``wind`` (dict, optional): a wind load, with ``heights`` (length), ``pressures`` (force/length²) and
              ``factor``.
            - ``compare`` (dict, optional): named variants with another edition, site, importance, system or override.

        Raises
        ------
        InputError
            If a key or a value is not valid.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> site = {"class": "C", "Sa": [0.94, 0.64, 0.33, 0.17]}
        >>> model.set_code(edition="NBCC 2005", site=site, system="ductile shear walls")
        """
        self._set("code", keys)

    def set_measured(
        self,
        *,
        sensors: Mapping[Any, Mapping[str, Any]] | None = None,
        modes: Sequence[Mapping[str, Any]] | None = None,
        file: FilePath | None = None,
        without: Sequence[int] | None = None,
        pairs: Mapping[Any, int] | None = None,
    ) -> None:
        """Set the measured modes that a run compares with the computed ones.

        Keys that are not given keep their current values. Give either `modes` or `file`. See docs/measuring.md.

        Parameters
        ----------
        sensors : dict, optional
            The sensors by name, each a dictionary of:

            - ``direction`` (str): "x", "y", "z", "-x", "-y" or "-z".
            - ``storey`` (name) and ``at`` ([x, y] or a grid point): the floor, and the position on it.
            - ``node`` (name): a node, in place of those two.
            - ``angle`` (degrees, default 0): the anticlockwise rotation of the sensor's x and y.
        modes : sequence of dict, optional
            The modes. Each has a "period" in seconds or a "frequency" in Hz. It may have a "shape" at the sensors, or
            else a "motion", which is "x", "y", "z" or "twist".
        file : str or path-like, optional
            A file of modes that ``femrs identify -o`` wrote.
        without : sequence of int, optional
            The measured modes to leave out, numbered from 1.
        pairs : dict, optional
            The computed mode to pair with each measured mode, both numbered from 1. Other modes are paired
            automatically.

        Raises
        ------
        InputError
            If a key or a value is not valid.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.set_measured(modes=[{"period": 1.2, "motion": "x"}, {"period": 0.8, "motion": "twist"}])
        """
        self._set("measured", make_paths_absolute(collect_keys(locals())))

    def add_group(
        self,
        name: Name,
        *,
        nodes: Sequence[Name] | None = None,
        frames: Sequence[Name] | None = None,
        shells: Sequence[Name] | None = None,
    ) -> None:
        """Add a named group of nodes and elements, for `assign`.

        Parameters
        ----------
        name : str or int
            The name of the group.
        nodes : sequence of str or int, optional
            Its nodes, in addition to those of its elements.
        frames, shells : sequence of str or int, optional
            Its elements.

        Raises
        ------
        InputError
            If a value is not valid, or the name is already taken.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.add_group("core", shells=["W1", "W2"], frames=["C1"])
        """
        self._add("groups", name, collect_keys(locals()))

    def assign(
        self,
        name: Name,
        *,
        section: Name | None = None,
        angle: Number | None = None,
        rigid_ends: Numbers | None = None,
        releases: Mapping[str, Sequence[str]] | None = None,
        support: Literal["fixed", "pinned"] | Sequence[str] | None = None,
        spring: Mapping[str, Number] | None = None,
        mass: Number | Mapping[str, Number] | None = None,
        diaphragm: Mapping[str, Any] | None = None,
        pier: bool | None = None,
        spandrel: bool | None = None,
        loads: ComponentsByName | None = None,
    ) -> None:
        """Assign properties, supports or loads to each member of a group.

        Where groups overlap, the later assignment applies, but springs and loads add up. A building cannot use
        assignments.

        Parameters
        ----------
        name : str or int
            The name of a group, from `add_group` or from a mesh.
        section : str or int, optional
            A shell section for the group's shells, or a frame section for its frames.
        angle : float or str, optional
            The `angle` of each frame, in degrees.
        rigid_ends : sequence of float or str, optional
            The rigid lengths at ends i and j of each frame, in length units.
        releases : dict, optional
            The `releases` of each frame, as in `add_frame`.
        support : {"fixed", "pinned"} or sequence of str, optional
            The restraints of each node, as in `add_support`.
        spring : dict, optional
            The stiffness of a spring from each node to the ground, as `k` in `add_spring`.
        mass : float or str or dict, optional
            The mass at each node, as in `add_mass`.
        diaphragm : dict, optional
            Adds a diaphragm at each level of the group's nodes, with these keys of `add_diaphragm` other than `z` and
            `nodes`. It may be empty.
        pier, spandrel : bool, default False
            Whether the group is also a pier, or a spandrel, of the same name.
        loads : dict, optional
            By load case: "fx" to "mz" on each node, "wx", "wy" and "wz" on each frame or shell, and "pressure" on each
            shell. The units are those of `add_load_case`.

        Raises
        ------
        InputError
            If a value is not valid, or the group already has an assignment.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.assign("slabs", section="slab", diaphragm={}, loads={"live": {"wz": "-2.5 kPa"}})
        """
        self._add("assign", name, collect_keys(locals()))

    def set_mesh(
        self,
        file: FilePath,
        *,
        length: str | None = None,
        up: str | None = None,
        merge: Number | None = None,
        split: bool | None = None,
        floors: bool | None = None,
    ) -> None:
        """Link the model to a mesh file, which is read at each run.

        Keys that are not given keep their current values. The model's own entries replace those of the same name in the
        mesh. See docs/importing.md for the formats.

        Parameters
        ----------
        file : str or path-like
            The mesh file.
        length : {"mm", "cm", "m", "in", "ft"}, optional
            The mesh's unit of length. By default, this is the unit that the file states, or else the model's.
        up : {"x", "y", "z", "-x", "-y", "-z"}, default "z"
            The mesh's upward axis.
        merge : float or str, optional
            The distance within which nodes are merged, in length units; 0 merges none. By default, it is 1e-5 of the
            mesh's extent, and at most 1e-3 of a typical element.
        split : bool, default False
            Whether to divide lines where they cross, and at nodes that lie on them.
        floors : bool, default False
            Whether to add a rigid diaphragm at each level where beams or slabs span at least half of the plan.

        Raises
        ------
        InputError
            If a key or a value is not valid.

        Examples
        --------
        >>> model = femrs.Model(force="kN", length="m")
        >>> model.set_mesh("tower.msh", length="mm", up="y")
        """
        file = Path(file).absolute()
        self._set("mesh", collect_keys(locals()))


def collect_keys(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return a method's arguments, from `locals()`, as the keys of an entry."""
    return {key: value for key, value in arguments.items() if key not in ("self", "name")}


def make_paths_absolute(entry: Any) -> Any:
    """Return a copy of an entry with each `file` made absolute, so that it survives a change of working folder."""
    if isinstance(entry, list | tuple):
        return [make_paths_absolute(item) if isinstance(item, Mapping) else item for item in entry]
    if not isinstance(entry, Mapping):
        return entry
    if isinstance(entry.get("file"), str | os.PathLike):
        return {**entry, "file": Path(entry["file"]).absolute()}
    return {key: make_paths_absolute(item) for key, item in entry.items()}
