"""The sections of a report, in order. To add one, write a function that yields blocks, and list it here."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from femrs.report.blocks import Block, Section, Table
from femrs.report.sections import (
    centers,
    code,
    directions,
    histories,
    inputs,
    measured,
    members,
    modal,
    ratios,
    storeys,
)
from femrs.report.sections import complex_modes as damped
from femrs.report.sections import multi_support as supports
from femrs.report.sections import summary as front
from femrs.results.results import Results

SECTIONS: dict[str, Callable[[Results], Iterable[Block]]] = {
    "Summary": front.summary,
    "Design to the code": code.design,
    "Properties and loads": inputs.properties,
    "Masses": inputs.masses,
    "Modes": modal.modes,
    "Dampers and damped modes": damped.damping,
    "Measured modes": measured.comparison,
    "Spectra": modal.spectra,
    "Several supports": supports.supports,
    "Correlation of the modes": modal.correlations,
    "Storey shear, overturning and drift": storeys.storeys,
    "Centers of mass and rigidity": centers.centers,
    "Angle of the earthquake": directions.angles,
    "Combination rules": directions.rules_side_by_side,
    "Time histories": histories.histories,
    "Piers, members and supports": members.members,
    "Design ratios": ratios.ratios,
}


def sections_of(results: Results) -> list[Section]:
    return [Section(title, found) for title, blocks in SECTIONS.items() if (found := list(blocks(results)))]


def tables_of(sections: Iterable[Section]) -> list[tuple[str, Table]]:
    """Every table with its number, such as "4.1", which is the same on the page and in the files."""
    return [
        (f"{chapter}.{count}", table)
        for chapter, section in enumerate(sections, 1)
        for count, table in enumerate((block for block in section.blocks if isinstance(block, Table)), 1)
    ]
