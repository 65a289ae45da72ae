"""A plain model's tables, before a reader fills them and after."""

from __future__ import annotations

from collections.abc import Mapping

from femrs.common.messages import listed
from femrs.importers.csi import Tables
from femrs.importers.import_log import Account

_JOINING = ("frames", "shells", "springs", "rigid_links", "diaphragms")


def empty_tables() -> Tables:
    others = ("supports", "masses", "loads", "spectra", "analysis", "responses", "combinations", "groups")
    return {name: {} for name in ("materials", "sections", "nodes", *_JOINING, *others)}


def without_loose_nodes(tables: Tables, account: Account) -> None:
    """Drop the nodes that nothing joins, with what is on them."""
    used = {node for kind in _JOINING for entry in tables[kind].values() for node in entry["nodes"]}
    loose = [node for node in tables["nodes"] if node not in used]
    if massive := [node for node in loose if node in tables.get("masses", {})]:
        account.left_out(f"The mass at {listed(massive)}, which nothing joins", changes_results=True)
    for name, case in tables["loads"].items():
        if loaded := [node for node in loose if node in case.get("nodes", {})]:
            account.left_out(f'The loads of "{name}" at {listed(loaded)}, which nothing joins', changes_results=True)
    for table in (
        tables["nodes"],
        tables["supports"],
        tables.get("masses", {}),
        *(c.get("nodes", {}) for c in tables["loads"].values()),
    ):
        for node in loose:
            table.pop(node, None)
    if loose:
        account.left_out(f"Nodes that nothing joins: {listed(loose)}", changes_results=False)


def add_groups(tables: Tables, groups: Mapping[tuple[str, str], list[str]]) -> None:
    """By each group's name and the table of its members."""
    for (name, kind), members in groups.items():
        if members:
            tables["groups"].setdefault(name, {})[kind] = list(dict.fromkeys(members))
