"""An IFC structural analysis model as the tables of a plain model. docs/sap2000-ifc.md says what is read."""

from __future__ import annotations

from pathlib import Path

from femrs.common.messages import InputError, quoted
from femrs.importers.csi import Tables
from femrs.importers.csi.tables import add_groups, empty_tables, without_loose_nodes
from femrs.importers.ifc.actions import add_loads
from femrs.importers.ifc.connections import Connections
from femrs.importers.ifc.members import Members
from femrs.importers.ifc.source import Entity, Source, label
from femrs.importers.ifc.units import Units
from femrs.importers.import_log import Account, naming
from femrs.inputs.schema.core import FORMAT

_NO_MODEL = (
    "it has no structural members. A model of physical beams and walls does not say where they join: "
    "export the structural analysis view."
)


def read(path: Path, account: Account) -> Tables:
    with naming(path):
        return _tables(Source(path, account), account)


def _tables(source: Source, account: Account) -> Tables:
    title, items = _chosen(source)
    units = Units(source)
    tables = {"format": FORMAT, "title": title, "units": units.names, **empty_tables()}
    members = Members(source, units, tables, items)
    if not (tables["frames"] or tables["shells"]):
        raise InputError("none of its structural members has an edge or a face. Export it again.", file=source.name)
    Connections(members).add_all()
    add_loads(members)
    for results in source.all("IfcStructuralResultGroup"):
        if getattr(results, "TheoryType", None) in (
            "SECOND_ORDER_THEORY",
            "THIRD_ORDER_THEORY",
            "FULL_NONLINEAR_THEORY",
        ):
            source.lacks("The second-order theory by which the file's results were found; use p_delta", results)
    without_loose_nodes(tables, account)
    add_groups(tables, members.groups)
    account.note("IFC holds no diaphragms, added masses, cracking factors or spectra: add those that you need")
    return {key: value for key, value in tables.items() if value}


def _chosen(source: Source) -> tuple[str, list[Entity]]:
    """The largest analysis model's name, members and connections."""
    if not source.all("IfcStructuralMember"):
        raise InputError(_NO_MODEL, file=source.name)
    every, models = source.all("IfcStructuralItem"), []
    numbers = {item.id() for item in every}
    for model in source.all("IfcStructuralAnalysisModel"):
        with source.reading(model):
            own = {part.id() for relation in model.IsGroupedBy for part in relation.RelatedObjects}
            models.append((model, own & numbers))
    if not models:
        return "", every
    (chosen, own), *others = sorted(models, key=lambda pair: -len(pair[1]))
    for model, theirs in others:
        if theirs - own:
            text = f"The smaller analysis model {quoted(label(model))}"
            source.account.left_out(text, source.line(model), changes_results=False)
    foreign = {key for _, theirs in others for key in theirs} - own
    return label(chosen), [item for item in every if item.id() not in foreign]
