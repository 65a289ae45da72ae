"""Import of an IFC structural analysis model as the tables of a model. docs/sap2000-ifc.md lists what is read."""

from __future__ import annotations

from pathlib import Path

from femrs.common.messages import InputError, quote
from femrs.importers.csi import Tables
from femrs.importers.csi.tables import add_groups, make_empty_tables, remove_unconnected_nodes
from femrs.importers.ifc.actions import add_loads
from femrs.importers.ifc.connections import ConnectionReader
from femrs.importers.ifc.members import StructuralItems
from femrs.importers.ifc.source import Entity, IfcFile, get_entity_name
from femrs.importers.ifc.units import IfcUnits
from femrs.importers.import_log import ImportLog, with_file_name
from femrs.inputs.schema.core import FORMAT

_NO_MEMBERS = (
    "the file has no structural members. A model of physical beams and walls does not define where they are "
    "connected, so export the structural analysis view."
)
_NONLINEAR_THEORIES = ("SECOND_ORDER_THEORY", "THIRD_ORDER_THEORY", "FULL_NONLINEAR_THEORY")


def read(path: Path, log: ImportLog) -> Tables:
    """Return the tables of the largest structural analysis model in an IFC file."""
    with with_file_name(path):
        return _build_tables(IfcFile(path, log), log)


def _build_tables(source: IfcFile, log: ImportLog) -> Tables:
    title, entities = _select_analysis_model(source)
    units = IfcUnits(source)
    tables = {"format": FORMAT, "title": title, "units": units.names, **make_empty_tables()}
    items = StructuralItems(source, units, tables, entities)
    if not (tables["frames"] or tables["shells"]):
        raise InputError("no structural member has an edge or a face. Export the file again.", file=source.name)
    ConnectionReader(items).add_all()
    add_loads(items)
    for results in source.find_all("IfcStructuralResultGroup"):
        if getattr(results, "TheoryType", None) in _NONLINEAR_THEORIES:
            source.log_warning(
                "The second-order theory with which the file's results were computed; use p_delta", results
            )
    remove_unconnected_nodes(tables, log)
    add_groups(tables, items.groups)
    log.note("IFC holds no diaphragms, added masses, stiffness modifiers or spectra: add those that you need")
    return {key: value for key, value in tables.items() if value}


def _select_analysis_model(source: IfcFile) -> tuple[str, list[Entity]]:
    """Return the name of the largest analysis model, and the members and connections that are in it or in no model."""
    if not source.find_all("IfcStructuralMember"):
        raise InputError(_NO_MEMBERS, file=source.name)
    items = source.find_all("IfcStructuralItem")
    item_ids = {item.id() for item in items}
    models = []
    for model in source.find_all("IfcStructuralAnalysisModel"):
        with source.report_errors_at(model):
            ids = {part.id() for relation in model.IsGroupedBy for part in relation.RelatedObjects}
            models.append((model, ids & item_ids))
    if not models:
        return "", items
    (largest, largest_ids), *others = sorted(models, key=lambda model_and_ids: -len(model_and_ids[1]))
    excluded_ids = set()
    for model, ids in others:
        if ids - largest_ids:
            excluded_ids |= ids - largest_ids
            text = f"The smaller analysis model {quote(get_entity_name(model))}"
            source.log.add_omission(text, source.get_line_number(model), changes_results=False)
    return get_entity_name(largest), [item for item in items if item.id() not in excluded_ids]
