"""From a choice of what to see to a slide: all that one picture holds, ready to draw."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from femrs.common.arrays import Array, Index, Mask, ratio
from femrs.common.formatting import figure, figures
from femrs.common.messages import InputError, counted, dotted, quoted, suggest
from femrs.inputs.parameters import resolved
from femrs.inputs.schema.code import DESIGN
from femrs.inputs.schema.core import END_FORCES
from femrs.report.scene import colors as paint
from femrs.report.scene import symbols
from femrs.report.scene.cases import Subject, case_subject, cases_of, damped_subject, mode_subject, modes_at
from femrs.report.scene.colors import Paint, Scale
from femrs.report.scene.dampers import braces, weight_places, weights, with_weights
from femrs.report.scene.deformation_scale import furthest, gain_of
from femrs.report.scene.layers import Body, Layer, joined
from femrs.report.scene.measured import carrier_places, overlay
from femrs.report.scene.playback import Playback
from femrs.report.scene.strain_energy import Energy
from femrs.report.scene.unsolved import (
    Tables,
    draft_skeleton,
    expanded,
    frame_sections,
    nodes_at_fault,
    shell_thickness,
)
from femrs.results.frame_stations import forces_along
from femrs.results.geometry import Skeleton
from femrs.results.results import Results, get_run_data
from femrs.results.span_moments import spans_of
from femrs.results.time_history import History

_MOST_SOLIDS = 20_000  # frames; beyond that they start as lines
_COLORED = ("solids", "lines", "shells", "wall tops", "creases", "plates", "rims", "links", "nodes")


@dataclass(frozen=True)
class Choice:
    mode: int = 0
    position: str = "centered"
    case: str | None = None  # in place of the mode
    color: str | None = None
    storey: str | None = None
    lines: bool = False
    ghost: bool = True
    angles: bool = False
    amplitude: float = 1.0
    damped: bool = False  # the complex modes, which have the masses centered


@dataclass(frozen=True)
class Part:
    layer: Layer
    rest: Array
    shift: Array | None  # at full swing, as drawn
    shades: Array | None  # of its points, on the slide's scale
    quarter: Array | None = None  # the shift of a complex mode, a quarter of a cycle on


@dataclass(frozen=True)
class Slide:
    title: str
    heading: str
    detail: str
    alert: str  # a refusal, or that there are warnings
    remarks: list[str]
    scale: Scale
    parts: dict[str, Part]
    motion: Array | None = None  # of the carriers, as drawn
    gain: float = 0.0  # drawn over true
    swings: bool = False
    sways_along_y: bool = False
    playback: Playback | None = None
    quarter: Array | None = None  # the motion of a complex mode, a quarter of a cycle on


class Scene:
    """One structure, with its results if it has any."""

    def __init__(self, skeleton: Skeleton, title: str, source: Results | Tables, refusal: InputError | None) -> None:
        self.skeleton, self.title, self.refusal, self._source = skeleton, title, refusal, source
        self.results = source if isinstance(source, Results) else None
        self._spans: dict[str, Array] = {}
        self._measured = get_run_data(self.results).measured if self.results else None
        self._damped = get_run_data(self.results).damped if self.results else None
        spare = np.vstack([carrier_places(self._measured), weight_places(self._damped)])
        self.body = Body(skeleton, lambda: frame_sections(self._tables), self.results is not None, spare)

    @classmethod
    def of(cls, results: Results) -> Self:
        return cls(Skeleton.of(get_run_data(results)), results.title, results, None)

    @classmethod
    def unsolved(cls, tables: Tables, refusal: InputError | None = None) -> Self | None:
        """None if the model has no node to draw."""
        tables = expanded(resolved(tables)[0])
        skeleton = draft_skeleton(tables)
        return None if skeleton is None else cls(skeleton, str(tables.get("title", "")), tables, refusal)

    @property
    def opening(self) -> Choice:
        """The first mode, or else the first case."""
        cases = cases_of(self.results) if self.results and not len(self.results.modes) else []
        return Choice(case=next(iter(cases), None), lines=len(self.skeleton.frame_length) > _MOST_SOLIDS)

    def subject(self, choice: Choice) -> Subject | None:
        """None for the structure alone."""
        if self.results and choice.case is not None:
            return case_subject(self.results, choice.case)
        if self.results and choice.damped:
            return damped_subject(self.results, choice.mode)
        if self.results and (len(self.results.modes) or choice.mode):
            return mode_subject(self.results, choice.position, choice.mode)
        return None

    def mode_count(self, choice: Choice) -> int:
        assert self.results
        return len(self.results.damped_modes or ()) if choice.damped else len(modes_at(self.results, choice.position))

    def colors(self, choice: Choice) -> list[str]:
        return paint.colors_for(self.skeleton, self.subject(choice))

    def check(self, choice: Choice) -> None:
        """Refuse a choice that does not exist, with those that do."""
        colors, floors = self.colors(choice), self.skeleton.names["diaphragms"]
        if choice.color is not None and choice.color not in colors:
            raise InputError(
                f"{quoted(choice.color)} does not suit what is shown. Choose from: {', '.join(colors)}.", "--color"
            )
        if choice.storey is not None and choice.storey not in floors:
            mend = suggest(choice.storey, floors) or "The model has no floors."
            raise InputError(f"there is no storey {quoted(choice.storey)}. {mend}", "--storey")
        if choice.angles and not ((subject := self.subject(choice)) and subject.angles):
            problem = (
                'only a "cqc3" response with minor under 1 and no angle has critical angles. Name one with --case.'
            )
            raise InputError(problem, "--angles")

    def slide(self, choice: Choice) -> Slide:
        self.check(choice)
        subject, layers = self.subject(choice), self._layers(choice)
        color = choice.color or paint.colors_for(self.skeleton, subject)[0]
        motion, gain, largest, shades = None, 0.0, 0.0, dict[str, Array]()
        quarter = None
        if subject and subject.kind == "static" and color in END_FORCES:
            colors = self._diagram(subject, color, layers, shades)
        else:
            if subject and subject.is_shape and color not in paint.SHELL_FORCES:
                motion = self.body.motion(subject.values)
                if subject.quarter and self._damped:
                    motion = with_weights(motion, self._damped, choice.mode, False)
                    quarter = with_weights(self.body.motion(subject.quarter), self._damped, choice.mode, True)
                    layers |= weights(self.body, self._damped)
                largest, gain = gain_of(self.body, motion, quarter)
                gain *= choice.amplitude
            colors = self._paint(subject, color, largest, choice.case)
        test = None
        is_plain = choice.case is None and choice.position == Choice.position and not choice.damped
        if self._measured and motion is not None and is_plain:
            test = overlay(self.body, self._measured, choice.mode, motion)
        if test and test.layers:
            del layers["mass"], layers["rigidity"]
            layers, motion = layers | test.layers, test.motion
        if motion is not None and choice.ghost:
            layers["ghost"] = self.body.ghost
        if choice.angles and colors.angles is not None and colors.by_owner is not None:
            del layers["mass"], layers["rigidity"]
            layers["arrows"] = symbols.arrows(
                self.body, np.where(self.shown(choice), colors.by_owner, 0), colors.angles
            )

        parts, shown = {}, self.shown(choice)
        for name, whole in layers.items():
            layer = whole if choice.storey is None else whole.only(shown)
            shift = layer.shift(motion) if motion is not None and name != "ghost" else None
            later = layer.shift(quarter) if quarter is not None and name != "ghost" else None
            shade = shades[name][shown[whole.owner]] if name in shades else None
            if name in _COLORED and colors.by_carrier is not None:
                shade = colors.by_carrier[layer.carrier]
            elif name in _COLORED and colors.by_owner is not None:
                shade = colors.by_owner[layer.owner]
            elif name in _COLORED and shift is not None:
                shade = np.minimum(ratio(furthest(shift, later), largest), 1)
            if len(layer.cells):
                shade = None if shade is None or np.isnan(shade).all() else shade
                shift, later = (None if one is None else gain * one for one in (shift, later))
                parts[name] = Part(layer, self.body.rest(layer), shift, shade, later)

        remarks = [
            *([test.remark] if test else []),
            *colors.remarks,
            *([f"Storey {choice.storey} alone; figures are for the whole"] if choice.storey is not None else []),
        ]
        if subject and subject.kind == "mode" and choice.position != Choice.position and "mass" in parts:
            remarks.append("The centers of mass are drawn unshifted")
        if subject and subject.kind == "mode" and self._damped:
            remarks.append("Each point has its own phase; the decay is left out" if choice.damped else "No dampers act")
        if subject and subject.kind == "static" and gain:
            remarks.append(f"Displacements drawn at {figure(gain, 3)} times their size")
        slide = Slide(self.title, *self._caption(subject), remarks, colors.scale, parts)
        if subject is None or motion is None:
            return slide
        slide = replace(slide, quarter=None if quarter is None else gain * quarter)
        along_x, along_y = abs(motion[:, :2]).sum(axis=0)
        return replace(
            slide, motion=gain * motion, gain=gain, swings=subject.kind == "mode", sways_along_y=along_y > 1.2 * along_x
        )

    def moving(self, choice: Choice) -> Slide:
        """The same slide, but that a history plays under the colors of its peaks."""
        slide, subject = self.slide(choice), self.subject(choice)
        if subject is None or not isinstance(subject.values, History):
            return slide
        playback = Playback(subject.values, self.body, lambda motion: gain_of(self.body, motion)[1], choice.amplitude)
        ghost = self.body.ghost if choice.storey is None else self.body.ghost.only(self.shown(choice))
        ghosts = {"ghost": Part(ghost, self.body.rest(ghost), None, None)} if choice.ghost and len(ghost.cells) else {}
        return replace(
            slide,
            detail="The shape is that of the instant, and the colors are the peaks of the whole history",
            remarks=[*slide.remarks, playback.remark],
            parts=slide.parts | ghosts,
            playback=playback,
            sways_along_y=playback.along_y,
        )

    def shown(self, choice: Choice) -> Mask:
        """By owner."""
        if choice.storey is None:
            return np.ones(len(self.skeleton.middles), dtype=bool)
        return self.skeleton.storey == self.skeleton.names["diaphragms"].index(choice.storey)

    def outline(self, owner: int) -> Layer:
        """Of one frame or shell."""
        chosen = np.arange(len(self.skeleton.middles)) == owner
        return joined([self.body.lines.only(chosen), self.body.mesh.only(chosen)], 2)

    def card(self, choice: Choice, owner: int) -> list[list[str]]:
        """A frame's or a shell's name, section and forces, as rows of a small table."""
        g, frames = self.skeleton.geometry, len(self.skeleton.frame_length)
        table, index = ("frames", owner) if owner < frames else ("shells", owner - frames)
        section = (g.frame_sections if owner < frames else g.shell_sections)[index]
        rows = [[f"{table[:-1].title()} {self.skeleton.names[table][index]}"], [f"Section {section or 'not given'}"]]
        if not self.results or not (subject := self.subject(choice)):
            return rows
        found = getattr(subject.values, table)
        values = found.array[index].reshape(-1, len(found.labels[-1]))
        meaning = {"mode": "In the shape of unit modal mass", "peaks": "Peaks", "envelope": "The larger of max and min"}
        rows += [[meaning[subject.kind]]] if subject.kind in meaning else []
        if owner < frames and choice.case is not None and subject.kind != "peaks":
            between = self._span_moments(choice.case)[index]
            if np.isfinite(between).any():
                values = np.vstack([values, [np.nan] * 4 + list(between)])
        if owner < frames:
            rows += [["", "end i", "end j", "in the span"][: len(values) + 1]]
        for quantity, column in zip(found.labels[-1], values.T, strict=True):
            scale = float(np.nanmax(abs(values)))
            cells = [figures([value], 5, scale)[0] if value == value else "" for value in column]
            rows.append([paint.titled(quantity, get_run_data(self.results).units), *cells])
        return rows

    @cached_property
    def _tables(self) -> Tables:
        return self._source.model_dict() if isinstance(self._source, Results) else self._source

    @cached_property
    def _energy(self) -> Energy:
        return Energy(self._tables)

    @cached_property
    def _at_fault(self) -> Index:
        return nodes_at_fault(self.skeleton, self._tables, self.refusal) if self.refusal else np.zeros(0, dtype=np.intp)

    @cached_property
    def _wall_tops(self) -> Layer:
        sections = self.skeleton.geometry.shell_sections
        return self.body.wall_tops(shell_thickness(self._tables, sections) if sections else np.zeros(0))

    @cached_property
    def _symbols(self) -> dict[str, Layer]:
        record = get_run_data(self.results) if self.results else None
        heights = record.floors.height if record and record.layout.tables["spandrels"][0] else None
        mass, rigidity = symbols.centers(self.body, heights)
        marks = symbols.marks(self.body, self._at_fault)
        nodes, supports = symbols.bare_nodes(self.body), self.body.at_rest(symbols.supports(self.body))
        return {"nodes": nodes, "supports": supports, "rigidity": rigidity, "mass": mass, "marks": marks}

    def _span_moments(self, case: str) -> Array:
        if self.results and case not in self._spans:
            self._spans[case] = spans_of(self.results, case).moments
        return self._spans[case]

    def _layers(self, choice: Choice) -> dict[str, Layer]:
        body = self.body
        members = {"lines": body.lines, "mesh": body.mesh} if choice.lines else {"solids": body.solids}
        members |= {} if choice.lines else {"wall tops": self._wall_tops}
        members |= {} if self.results else {"mesh": body.mesh}
        surfaces = {"shells": body.shells, "creases": body.creases, "plates": body.plates, "rims": body.rims}
        return members | surfaces | {"links": body.links} | braces(body, self._damped) | self._symbols

    def _paint(self, subject: Subject | None, color: str, largest: float, case: str | None) -> Paint:
        if not self.results or subject is None or color == "section":
            return paint.by_section(self.skeleton)
        units = get_run_data(self.results).units
        if color == "displacement" and subject.kind == "mode":
            return Paint(paint.relative("Displacement"))
        if color == "displacement":
            return Paint(paint.ramp(f"Displacement ({units.length})", np.array([largest]))[0])
        if color == "energy":
            return paint.by_energy(self.skeleton, subject, self._energy)
        if color == "drift":
            drifts = paint.by_drift(self.skeleton, subject)
            if case in self.results.combinations or (self.results.code and case not in (None, DESIGN)):
                drifts.remarks.append("These are not design drifts")
            return drifts
        bent = subject.kind == "envelope" and color in ("M2", "M3")
        between = self._span_moments(case)[:, int(color == "M3")] if case is not None and bent else None
        return paint.by_quantity(self.body, subject, color, units, between)

    def _diagram(self, subject: Subject, force: str, layers: dict[str, Layer], shades: dict[str, Array]) -> Paint:
        """Put a force's diagram among the layers, on bare lines."""
        assert self.results
        members, ends, column = self.body.members, subject.values.frames.array, END_FORCES.index(force)
        units = get_run_data(self.results).units
        # Read finely, since a moment may peak between the stations.
        fine = forces_along(ends, members.span, np.linspace(0, 1, 101))[:, :, column]
        scale, _, largest = paint.ramp(paint.titled(force, units), fine, signed=True)
        values = forces_along(ends, members.span, members.shares)[:, :, column]
        for name in ("solids", "wall tops", "plates", "mass", "rigidity"):
            layers.pop(name, None)
        layers["lines"], layers["veil"] = self.body.lines, layers.pop("shells")
        layers["diagram"], layers["diagram outline"] = symbols.diagram(self.body, values, force, largest)
        shades["diagram"] = (ratio(values, largest).repeat(2) + 1) / 2
        frame, station = np.unravel_index(abs(fine).argmax(), fine.shape)
        where = f"frame {self.skeleton.names['frames'][frame]}"
        return Paint(scale, remarks=[paint.largest_of(force, fine[frame, station], units, where)])

    def _caption(self, subject: Subject | None) -> tuple[str, str, str]:
        warnings = len(self.results.warnings) if self.results else 0
        alert = (
            f"The analysis gave {counted(warnings, 'warning')}. The first: {self.results.warnings[0]}"
            if self.results and warnings
            else ""
        )
        if subject:
            return subject.heading, subject.detail, alert
        counts = [(len(self.skeleton.names[f"{noun}s"]), noun) for noun in ("node", "frame", "shell", "diaphragm")]
        detail = ", ".join(counted(count, noun) for count, noun in counts if count)
        if not self.refusal:
            return "The model", detail, alert
        place = f"Line {self.refusal.line}" if self.refusal.line else ""
        said = ": ".join(part for part in (place, dotted(self.refusal.place), self.refusal.problem) if part)
        return "Not solved", detail, said
