"""The sections of a report, in order. To add one, write a function that yields blocks, and list it here."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from femrs.report.blocks import Block, Section, Table
from femrs.report.sections import (
    centers,
    code,
    complex_modes,
    directions,
    histories,
    inputs,
    measured,
    members,
    modal,
    multi_support,
    ratios,
    spectra,
    storeys,
    summary,
)
from femrs.results.results import Results

SECTIONS: dict[str, Callable[[Results], Iterable[Block]]] = {
    "Summary": summary.build_summary_section,
    "Design to the code": code.build_code_section,
    "Properties and loads": inputs.build_property_section,
    "Masses": inputs.build_mass_section,
    "Modes": modal.build_mode_section,
    "Dampers and damped modes": complex_modes.build_damping_section,
    "Measured modes": measured.build_measured_section,
    "Spectra": spectra.build_spectrum_section,
    "Multi-support excitation and settlement": multi_support.build_multi_support_section,
    "Modal correlation": modal.build_correlation_section,
    "Storey shear, overturning and drift": storeys.build_storey_section,
    "Centers of mass and rigidity": centers.build_center_section,
    "Angle of excitation": directions.build_angle_section,
    "Combination rules": directions.build_rule_section,
    "Time histories": histories.build_history_section,
    "Piers, members and supports": members.build_member_section,
    "Design ratios": ratios.build_ratio_section,
}


def build_sections(results: Results) -> list[Section]:
    """Return the sections of the report. A section that yields no blocks is left out."""
    sections = [Section(title, list(build_blocks(results))) for title, build_blocks in SECTIONS.items()]
    return [section for section in sections if section.blocks]


def number_tables(sections: Iterable[Section]) -> list[tuple[str, Table]]:
    """Return every table with its number, such as "4.1", which is the same on the page and in the files."""
    numbered = []
    for section_number, section in enumerate(sections, 1):
        tables = [block for block in section.blocks if isinstance(block, Table)]
        numbered += [(f"{section_number}.{number}", table) for number, table in enumerate(tables, 1)]
    return numbered
