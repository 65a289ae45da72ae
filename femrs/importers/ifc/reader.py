"""Import of an IFC structural analysis model as the tables of a model. docs/sap2000-ifc.md lists what is read."""

from __future__ import annotations

from pathlib import Path

from femrs.common.messages import InputError, quoted
from femrs.importers.csi import Tables
from femrs.importers.csi.tables import add_groups, empty_tables, without_loose_nodes
from femrs.importers.ifc.actions import add_loads
from femrs.importers.ifc.connections import ConnectionReader
from femrs.importers.ifc.members import StructuralItems
from femrs.importers.ifc.source import Entity, Source, label
from femrs.importers.ifc.units import Units
from femrs.importers.import_log import Account, naming
from femrs.inputs.schema.core import FORMAT

_NO_MEMBERS = (
    "the file has no structural members. A model of physical beams and walls does not define where they are "
    "connected, so export the structural analysis view."
)
_NONLINEAR_THEORIES = ("SECOND_ORDER_THEORY", "THIRD_ORDER_THEORY", "FULL_NONLINEAR_THEORY")


def read(path: Path, log: Account) -> Tables:
    """Return the tables of the largest structural analysis model in an IFC file."""
    with naming(path):
        return _build_tables(Source(path, log), log)


def _build_tables(source: Source, log: Account) -> Tables:
    title, entities = _select_analysis_model(source)
    units = Units(source)
    tables = {"format": FORMAT, "title": title, "units": units.names, **empty_tables()}
    items = StructuralItems(source, units, tables, entities)
    if not (tables["frames"] or tables["shells"]):
        raise InputError("no structural member has an edge or a face. Export the file again.", file=source.name)
    ConnectionReader(items).add_all()
    add_loads(items)
    for results in source.all("IfcStructuralResultGroup"):
        if getattr(results, "TheoryType", None) in _NONLINEAR_THEORIES:
            source.lacks("The second-order theory with which the file's results were computed; use p_delta", results)
    without_loose_nodes(tables, log)
    add_groups(tables, items.groups)
    log.note("IFC holds no diaphragms, added masses, stiffness modifiers or spectra: add those that you need")
    return {key: value for key, value in tables.items() if value}


def _select_analysis_model(source: Source) -> tuple[str, list[Entity]]:
    """Return the name of the largest analysis model, and the members and connections that are in it or in no model."""
    if not source.all("IfcStructuralMember"):
        raise InputError(_NO_MEMBERS, file=source.name)
    items = source.all("IfcStructuralItem")
    item_ids = {item.id() for item in items}
    models = []
    for model in source.all("IfcStructuralAnalysisModel"):
        with source.reading(model):
            ids = {part.id() for relation in model.IsGroupedBy for part in relation.RelatedObjects}
            models.append((model, ids & item_ids))
    if not models:
        return "", items
    (largest, largest_ids), *others = sorted(models, key=lambda model_and_ids: -len(model_and_ids[1]))
    excluded_ids = set()
    for model, ids in others:
        if ids - largest_ids:
            excluded_ids |= ids - largest_ids
            text = f"The smaller analysis model {quoted(label(model))}"
            source.account.left_out(text, source.line(model), changes_results=False)
    return label(largest), [item for item in items if item.id() not in excluded_ids]
