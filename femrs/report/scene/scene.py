"""Building a slide, which is everything that one picture holds, from a choice of what to show."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from femrs.common.arrays import Array, Index, Mask, divide_safely
from femrs.common.formatting import format_numbers
from femrs.common.messages import InputError, format_count, format_place, quote, suggest
from femrs.common.result_tables import FRAMES, SHELLS
from femrs.inputs.parameters import resolve_parameters
from femrs.inputs.schema.code import CODE_CASE
from femrs.report.scene import cases, colors, dampers, symbols, unsolved
from femrs.report.scene.cases import Subject
from femrs.report.scene.colors import FRAME_FORCES, SHELL_FORCES, Coloring, ColorScale
from femrs.report.scene.deformation_scale import compute_amplitude, compute_scale_factor
from femrs.report.scene.layers import Layer, StructureLayers, merge_layers
from femrs.report.scene.measured import MeasuredOverlay, build_measured_overlay, get_sensor_anchors
from femrs.report.scene.playback import Playback, format_scale_factor
from femrs.report.scene.strain_energy import StrainEnergy
from femrs.report.scene.unsolved import Tables
from femrs.results.frame_stations import interpolate_forces
from femrs.results.geometry import NamedGeometry
from femrs.results.results import Results, get_run_data
from femrs.results.span_moments import compute_span_moments
from femrs.results.table import get_table
from femrs.results.time_history import History

_MAX_EXTRUDED_FRAMES = 20_000  # A model with more frames than this is drawn with lines by default.
_COLORED_LAYERS = ("solids", "lines", "shells", "wall tops", "creases", "plates", "plate edges", "links", "nodes")
_VALUE_DESCRIPTIONS = {
    "mode": "For the mass-normalised mode shape",
    "peaks": "Peak values",
    "envelope": "Maximum or minimum, whichever is larger",
}


@dataclass(frozen=True)
class Choice:
    """What to show, and how."""

    mode: int = 0  # Counted from 0.
    position: str = "centered"  # The mass position of the mode.
    case: str | None = None  # Shown instead of the mode.
    color: str | None = None  # One of `Scene.list_colors`, by default the first.
    storey: str | None = None  # Show only this storey.
    lines: bool = False  # Draw members as lines instead of extruded sections.
    undeformed: bool = True  # Draw the undeformed shape behind the deformed one.
    angles: bool = False  # Draw the critical angles.
    amplitude: float = 1.0  # Multiplies the automatic scale factor.
    damped: bool = False  # Show the complex modes, which exist only for centered masses.


@dataclass(frozen=True)
class Part:
    """One layer of a slide, ready to draw."""

    layer: Layer
    rest: Array  # (points, 3): the undeformed coordinates.
    shift: Array | None  # (points, 3): the displacements at full amplitude, multiplied by the scale factor.
    shades: Array | None  # (points,): from 0 to 1 on the slide's color scale.
    quadrature: Array | None = None  # The shift of a complex mode a quarter of a cycle later.


@dataclass(frozen=True)
class Slide:
    """Everything that one picture holds: its caption, its color scale and its parts by layer name."""

    title: str
    heading: str
    detail: str
    alert: str  # An input error, or the first warning.
    remarks: list[str]
    scale: ColorScale
    parts: dict[str, Part]
    motion: Array | None = None  # (anchors, 6), multiplied by the scale factor.
    scale_factor: float = 0.0  # The scale factor: drawn displacement over true displacement.
    oscillates: bool = False
    moves_along_y: bool = False  # Whether the displacement is mainly along Y rather than X.
    playback: Playback | None = None
    quadrature: Array | None = None  # The motion of a complex mode a quarter of a cycle later.


class _Deformation(NamedTuple):
    """The true motion of the anchors, and the factor by which it is magnified. The default is no deformation."""

    motion: Array | None = None
    quadrature: Array | None = None  # The motion of a complex mode a quarter of a cycle later.
    largest_displacement: float = 0.0
    scale_factor: float = 0.0

    def magnify(self, values: Array | None) -> Array | None:
        """Return displacements multiplied by the scale factor."""
        return None if values is None else self.scale_factor * values


class Scene:
    """One structure, with its results if it was solved, or else the input error that prevented this, if any."""

    def __init__(self, skeleton: NamedGeometry, title: str, source: Results | Tables, error: InputError | None) -> None:
        self.skeleton = skeleton
        self.title = title
        self.error = error
        self.results = source if isinstance(source, Results) else None
        self._source = source
        self._span_moments: dict[str, Array] = {}
        self._run = get_run_data(self.results) if self.results else None
        self._measured = self._run.measured if self._run else None
        self._damped = self._run.damped if self._run else None
        extra_anchors = np.vstack([get_sensor_anchors(self._measured), dampers.get_tuned_damper_anchors(self._damped)])
        self.structure = StructureLayers(
            skeleton, lambda: unsolved.read_frame_sections(self._tables), self.results is not None, extra_anchors
        )

    @classmethod
    def from_results(cls, results: Results) -> Self:
        """Return the scene of a solved model."""
        return cls(NamedGeometry.from_run(get_run_data(results)), results.title, results, None)

    @classmethod
    def from_tables(cls, tables: Tables, error: InputError | None = None) -> Self | None:
        """Return the scene of an unsolved model, or None if it has no node to draw."""
        tables = unsolved.expand_tables(resolve_parameters(tables)[0])
        skeleton = unsolved.read_skeleton(tables)
        return None if skeleton is None else cls(skeleton, str(tables.get("title", "")), tables, error)

    @property
    def default_choice(self) -> Choice:
        """The default choice: the first mode, or the first case if there are no modes."""
        names = cases.list_cases(self.results) if self.results and not len(self.results.modes) else []
        return Choice(case=next(iter(names), None), lines=len(self.skeleton.frame_length) > _MAX_EXTRUDED_FRAMES)

    def find_subject(self, choice: Choice) -> Subject | None:
        """Return the mode or case that is chosen, or None if there is only the structure to show."""
        if not self.results:
            return None
        if choice.case is not None:
            return cases.build_case_subject(self.results, choice.case)
        if choice.damped:
            return cases.build_complex_mode_subject(self.results, choice.mode)
        if len(self.results.modes) or choice.mode:
            return cases.build_mode_subject(self.results, choice.position, choice.mode)
        return None

    def count_modes(self, choice: Choice) -> int:
        """Return the number of modes of the chosen kind and mass position."""
        assert self.results
        if choice.damped:
            return len(self.results.damped_modes or ())
        return len(cases.get_modes(self.results, choice.position))

    def list_colors(self, choice: Choice) -> list[str]:
        """Return the quantities that the chosen mode or case can be colored by. The first is the default."""
        return colors.list_color_options(self.skeleton, self.find_subject(choice))

    def check(self, choice: Choice) -> None:
        """Raise InputError, and list the alternatives, if the choice cannot be shown."""
        subject = self.find_subject(choice)
        options = colors.list_color_options(self.skeleton, subject)
        if choice.color is not None and choice.color not in options:
            problem = f"{quote(choice.color)} does not apply to what is shown. Choose from: {', '.join(options)}."
            raise InputError(problem, "--color")
        floors = self.skeleton.names["diaphragms"]
        if choice.storey is not None and choice.storey not in floors:
            hint = suggest(choice.storey, floors) or "The model has no floors."
            raise InputError(f"there is no storey {quote(choice.storey)}. {hint}", "--storey")
        if choice.angles and not (subject and subject.angles):
            problem = 'critical angles exist only for a "cqc3" response with minor below 1 and no fixed angle.'
            raise InputError(f"{problem} Select such a response with --case.", "--angles")

    def build_slide(self, choice: Choice) -> Slide:
        """Build the slide of a choice. A time history is shown by its peak values, on the undeformed structure."""
        self.check(choice)
        subject = self.find_subject(choice)
        color = choice.color or colors.list_color_options(self.skeleton, subject)[0]
        layers = self._select_layers(choice)
        deformation = _Deformation()
        layer_shades: dict[str, Array] = {}
        if subject and subject.kind == "static" and color in FRAME_FORCES:
            coloring, layer_shades["diagram"] = self._add_force_diagram(layers, subject, color)
        else:
            if subject and subject.is_shape and color not in SHELL_FORCES:
                deformation = self._compute_deformation(subject, choice)
            coloring = self._build_coloring(subject, color, deformation.largest_displacement, choice.case)
        if deformation.quadrature is not None and self._damped:
            layers |= dampers.build_tuned_dampers(self.structure, self._damped)

        overlay = self._find_measured_overlay(choice, deformation.motion)
        if overlay and overlay.layers:
            del layers["mass"], layers["rigidity"]
            layers |= overlay.layers
            deformation = deformation._replace(motion=overlay.motion)
        if deformation.motion is not None and choice.undeformed:
            layers["undeformed"] = self.structure.undeformed
        visible = self.find_visible_owners(choice)
        if choice.angles and coloring.angles is not None and coloring.by_owner is not None:
            del layers["mass"], layers["rigidity"]
            peaks = np.where(visible, coloring.by_owner, 0)
            layers["arrows"] = symbols.build_angle_arrows(self.structure, peaks, coloring.angles)

        parts = {}
        for name, whole_layer in layers.items():
            layer = whole_layer if choice.storey is None else whole_layer.select(visible)
            if len(layer.cells):
                shades = layer_shades[name][visible[whole_layer.owner]] if name in layer_shades else None
                parts[name] = self._build_part(name, layer, deformation, coloring, shades)

        remarks = [overlay.remark] if overlay else []
        remarks += coloring.remarks
        remarks += self._list_remarks(choice, subject, "mass" in parts, deformation.scale_factor)
        slide = Slide(self.title, *self._build_caption(subject), remarks, coloring.scale, parts)
        if subject is None or deformation.motion is None:
            return slide
        along_x, along_y = abs(deformation.motion[:, :2]).sum(axis=0)
        return replace(
            slide,
            motion=deformation.magnify(deformation.motion),
            quadrature=deformation.magnify(deformation.quadrature),
            scale_factor=deformation.scale_factor,
            oscillates=subject.kind == "mode",
            moves_along_y=along_y > 1.2 * along_x,
        )

    def build_animated_slide(self, choice: Choice) -> Slide:
        """Build the slide of a choice for an animation. A time history then plays, colored by its peak values."""
        slide = self.build_slide(choice)
        subject = self.find_subject(choice)
        if subject is None or not isinstance(subject.values, History):
            return slide
        playback = Playback(subject.values, self.structure, choice.amplitude)
        parts = dict(slide.parts)
        undeformed = self.structure.undeformed
        if choice.storey is not None:
            undeformed = undeformed.select(self.find_visible_owners(choice))
        if choice.undeformed and len(undeformed.cells):
            parts["undeformed"] = Part(undeformed, self.structure.compute_points(undeformed), None, None)
        return replace(
            slide,
            detail="The shape is that of the current instant, and the colors are the peaks of the whole history",
            remarks=[*slide.remarks, playback.remark],
            parts=parts,
            playback=playback,
            moves_along_y=playback.moves_along_y,
        )

    def find_visible_owners(self, choice: Choice) -> Mask:
        """Return, for each owner, whether it is in the chosen storey."""
        if choice.storey is None:
            return np.ones(len(self.skeleton.object_centers), dtype=bool)
        return self.skeleton.storey_of_object == self.skeleton.names["diaphragms"].index(choice.storey)

    def build_outline(self, owner: int) -> Layer:
        """Return the lines that highlight one frame or shell."""
        selected = np.arange(len(self.skeleton.object_centers)) == owner
        return merge_layers([self.structure.lines.select(selected), self.structure.mesh.select(selected)], 2)

    def describe_element(self, choice: Choice, owner: int) -> list[list[str]]:
        """Return the name, section and forces of a frame or a shell, as the rows of a small table."""
        frame_count = len(self.skeleton.frame_length)
        is_frame = owner < frame_count
        spec = FRAMES if is_frame else SHELLS
        index = owner if is_frame else owner - frame_count
        sections = self.skeleton.geometry.frame_sections if is_frame else self.skeleton.geometry.shell_sections
        rows = [
            [f"{'Frame' if is_frame else 'Shell'} {self.skeleton.names[spec.name][index]}"],
            [f"Section {sections[index] or 'not given'}"],
        ]
        subject = self.find_subject(choice)
        if not self._run or not subject:
            return rows
        if subject.kind in _VALUE_DESCRIPTIONS:
            rows.append([_VALUE_DESCRIPTIONS[subject.kind]])
        values = get_table(subject.values, spec.name).array[index].reshape(-1, len(spec.column_names))
        if is_frame:
            if choice.case is not None and subject.kind != "peaks":
                span_moments = self._get_span_moments(choice.case)[index]
                if np.isfinite(span_moments).any():
                    values = np.vstack([values, [np.nan] * 4 + list(span_moments)])
            rows.append(["", "end i", "end j", "in the span"][: len(values) + 1])
        largest = float(np.nanmax(abs(values)))
        for quantity, column in zip(spec.column_names, values.T, strict=True):
            cells = ["" if np.isnan(value) else format_numbers([value], 5, largest)[0] for value in column]
            rows.append([colors.format_with_unit(quantity, self._run.units), *cells])
        return rows

    @cached_property
    def _tables(self) -> Tables:
        return self._source.model_dict() if isinstance(self._source, Results) else self._source

    @cached_property
    def _strain_energy(self) -> StrainEnergy:
        return StrainEnergy(self._tables)

    @cached_property
    def _wall_tops(self) -> Layer:
        sections = self.skeleton.geometry.shell_sections
        thickness = unsolved.read_shell_thicknesses(self._tables, sections) if sections else np.zeros(0)
        return self.structure.build_wall_tops(thickness)

    @cached_property
    def _symbols(self) -> dict[str, Layer]:
        structure, extent = self.structure, self.skeleton.extent
        storey_heights = None
        if self._run and self._run.layout.tables["spandrels"][0]:
            storey_heights = self._run.floors.height
        mass, rigidity = symbols.build_centers(structure, storey_heights)
        error_nodes: Index = np.zeros(0, dtype=np.intp)
        if self.error:
            error_nodes = unsolved.find_error_nodes(self.skeleton, self._tables, self.error)
        return {
            "nodes": symbols.build_node_symbols(structure, symbols.find_bare_nodes(structure), extent / 90),
            "supports": structure.anchor_to_ground(symbols.build_supports(structure)),
            "rigidity": rigidity,
            "mass": mass,
            "errors": symbols.build_node_symbols(structure, error_nodes, extent / 60),
        }

    def _get_span_moments(self, case: str) -> Array:
        """Return the largest M2 and M3 within the span of each frame (frames, 2), computing them on first use."""
        if self.results and case not in self._span_moments:
            self._span_moments[case] = compute_span_moments(self.results, case).moments
        return self._span_moments[case]

    def _select_layers(self, choice: Choice) -> dict[str, Layer]:
        """Return the layers of the structure and its symbols, in a new dictionary that the caller may change."""
        structure = self.structure
        if choice.lines:
            layers = {"lines": structure.lines}
        else:
            layers = {"solids": structure.solids, "wall tops": self._wall_tops}
        if choice.lines or not self.results:
            layers["mesh"] = structure.mesh
        layers |= {
            "shells": structure.shells,
            "creases": structure.creases,
            "plates": structure.plates,
            "plate edges": structure.plate_edges,
            "links": structure.links,
        }
        return layers | dampers.build_braces(structure, self._damped) | self._symbols

    def _compute_deformation(self, subject: Subject, choice: Choice) -> _Deformation:
        motion = self.structure.compute_motion(subject.values)
        quadrature = None
        if subject.quadrature and self._damped:
            quadrature = self.structure.compute_motion(subject.quadrature)
            dampers.set_tuned_damper_motion(motion, quadrature, self._damped, choice.mode)
        largest, scale_factor = compute_scale_factor(self.structure, motion, quadrature)
        return _Deformation(motion, quadrature, largest, scale_factor * choice.amplitude)

    def _find_measured_overlay(self, choice: Choice, motion: Array | None) -> MeasuredOverlay | None:
        """Measured modes are compared only with the undamped modes of centered masses."""
        is_comparable = choice.case is None and choice.position == "centered" and not choice.damped
        if self._measured and motion is not None and is_comparable:
            return build_measured_overlay(self.structure, self._measured, choice.mode, motion)
        return None

    def _build_part(
        self, name: str, layer: Layer, deformation: _Deformation, coloring: Coloring, shades: Array | None
    ) -> Part:
        """Deform and color one layer. `shades` are used for a layer that `coloring` does not apply to."""
        shift = quadrature = None
        if deformation.motion is not None and name != "undeformed":
            shift = layer.compute_shift(deformation.motion)
            if deformation.quadrature is not None:
                quadrature = layer.compute_shift(deformation.quadrature)
        if name in _COLORED_LAYERS:
            if coloring.by_anchor is not None:
                shades = coloring.by_anchor[layer.anchor]
            elif coloring.by_owner is not None:
                shades = coloring.by_owner[layer.owner]
            elif shift is not None:
                shades = np.minimum(
                    divide_safely(compute_amplitude(shift, quadrature), deformation.largest_displacement), 1
                )
        if shades is not None and np.isnan(shades).all():
            shades = None
        points = self.structure.compute_points(layer)
        return Part(layer, points, deformation.magnify(shift), shades, deformation.magnify(quadrature))

    def _build_coloring(
        self, subject: Subject | None, color: str, largest_displacement: float, case: str | None
    ) -> Coloring:
        if not self.results or subject is None or color == "section":
            return colors.color_by_section(self.skeleton)
        units = get_run_data(self.results).units
        if color == "displacement":
            if subject.kind == "mode":
                return Coloring(colors.build_relative_scale("Displacement"))
            return Coloring(colors.build_scale(f"Displacement ({units.length})", np.array([largest_displacement]))[0])
        if color == "energy":
            return colors.color_by_energy(self.skeleton, subject, self._strain_energy)
        if color == "drift":
            coloring = colors.color_by_drift(self.skeleton, subject)
            if case in self.results.combinations or (self.results.code and case not in (None, CODE_CASE)):
                coloring.remarks.append("These are not design drifts")
            return coloring
        span_moments = None
        if case is not None and subject.kind == "envelope" and color in ("M2", "M3"):
            span_moments = self._get_span_moments(case)[:, ("M2", "M3").index(color)]
        return colors.color_by_quantity(self.structure, subject, color, units, span_moments)

    def _add_force_diagram(self, layers: dict[str, Layer], subject: Subject, force: str) -> tuple[Coloring, Array]:
        """Replace the solid members in `layers` by lines with a force diagram. Return its coloring and its shades."""
        assert self._run
        units = self._run.units
        members = self.structure.members
        end_forces = subject.values.frames.array
        column = FRAME_FORCES.index(force)
        # A moment may peak between the drawn stations, so the scale is set from a finer sampling.
        fine_values = interpolate_forces(end_forces, members.span, np.linspace(0, 1, 101))[:, :, column]
        scale, _, largest = colors.build_scale(colors.format_with_unit(force, units), fine_values, signed=True)
        values = interpolate_forces(end_forces, members.span, members.fractions)[:, :, column]

        for name in ("solids", "wall tops", "plates", "mass", "rigidity"):
            layers.pop(name, None)
        layers["lines"] = self.structure.lines
        layers["translucent shells"] = layers.pop("shells")
        layers["diagram"], layers["diagram outline"] = symbols.build_force_diagram(
            self.structure, values, force, largest
        )

        frame, station = np.unravel_index(abs(fine_values).argmax(), fine_values.shape)
        location = f"frame {self.skeleton.names['frames'][frame]}"
        remark = colors.format_largest(force, fine_values[frame, station], units, location)
        return Coloring(scale, remarks=[remark]), (divide_safely(values, largest).repeat(2) + 1) / 2

    def _list_remarks(
        self, choice: Choice, subject: Subject | None, shows_centers: bool, scale_factor: float
    ) -> list[str]:
        remarks = []
        if choice.storey is not None:
            remarks.append(f"Only storey {choice.storey} is shown; the values are for the whole structure")
        if subject and subject.kind == "mode":
            if choice.position != "centered" and shows_centers:
                remarks.append("The centers of mass are drawn unshifted")
            if self._damped and choice.damped:
                remarks.append("Each point moves with its own phase; the decay is not shown")
            elif self._damped:
                remarks.append("Undamped mode, without the dampers")
        if subject and subject.kind == "static" and scale_factor:
            remarks.append(format_scale_factor(scale_factor))
        return remarks

    def _build_caption(self, subject: Subject | None) -> tuple[str, str, str]:
        """Return the heading, the detail and the alert of a slide."""
        warnings = self.results.warnings if self.results else []
        alert = (
            f"The analysis gave {format_count(len(warnings), 'warning')}. The first: {warnings[0]}" if warnings else ""
        )
        if subject:
            return subject.heading, subject.detail, alert
        counts = {noun: len(self.skeleton.names[f"{noun}s"]) for noun in ("node", "frame", "shell", "diaphragm")}
        detail = ", ".join(format_count(count, noun) for noun, count in counts.items() if count)
        if not self.error:
            return "The model", detail, alert
        line = f"Line {self.error.line}" if self.error.line else ""
        return "Not solved", detail, ": ".join(filter(None, (line, format_place(self.error.place), self.error.problem)))
