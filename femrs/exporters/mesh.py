"""A model's mesh and groups, in any format that meshio writes."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import meshio
import numpy as np

from femrs.common.files import NO_ROOM, whole_file, write_failure
from femrs.common.messages import InputError, counted, listed, quoted, suggest
from femrs.exporters import mesh_formats as writers
from femrs.exporters.mesh_formats import Outline
from femrs.exporters.unsupported import beyond_a_mesh
from femrs.importers.import_log import Account
from femrs.importers.mesh import med
from femrs.importers.mesh.deck import SECTION_GROUP
from femrs.importers.mesh.labels import Sets, groups_of_each
from femrs.importers.mesh.reading import Options, read_mesh
from femrs.importers.names import unused
from femrs.importers.summary import coordinates
from femrs.inputs.building.schema import BUILDING_TABLES
from femrs.inputs.incomplete import provisional_units
from femrs.inputs.model_file import pointing_at
from femrs.inputs.names import require
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert
from femrs.model.model import Model, get_definition

_OWN = {"gmsh": writers.gmsh, "abaqus": writers.abaqus, "nastran": writers.nastran}
_WITH_GROUPS = {*_OWN, "med", "vtk", "vtu", "xdmf"}
_TYPES = {2: "line", 3: "triangle", 4: "quad"}
_UNSAFE = re.compile(r'["<>&\\\x00-\x1f\x7f]')


def check_format(path: Path) -> str:
    known = {suffix: names[-1] for suffix, names in meshio.extension_to_filetypes.items() if names != ["tetgen"]}
    for suffix in sorted(known, key=len, reverse=True):
        if path.name.lower().endswith(suffix):
            return known[suffix]
    mend = suggest(path.suffix, [".py", ".msh", ".vtu", ".vtk", ".inp", ".bdf", ".med", *known])
    raise InputError(f"its suffix names no format that can be written. {mend}", file=str(path))


def write_mesh(model: Model, path: Path) -> list[str]:
    """Returns what was written, and what the format could not hold."""
    form, tables = check_format(path), get_definition(model).resolve_tables()
    if any(tables.get(table) for table in BUILDING_TABLES):
        tables = get_definition(model.expand()).tables
    with pointing_at(get_definition(model).source):
        mesh, renamed = _outline(tables, form)
    content, remarks = mesh_file(mesh, path)
    if renamed:
        remarks.append(f"These groups are renamed to suit the format: {listed(renamed)}.")
    with whole_file(path, get_definition(model).list_input_files()) as stream:
        stream.write(content)
    return [*remarks, f"A mesh holds no {', '.join(beyond_a_mesh(tables))}; the model keeps those."]


def mesh_file(mesh: Outline, path: Path) -> tuple[bytes, list[str]]:
    form, frames = check_format(path), sum(len(cell) == 2 for cell in mesh.cells)
    counts = frames, len(mesh.cells) - frames
    if form in _OWN:
        content, doubts = "".join(f"{line}\n" for line in _OWN[form](mesh)).encode(), list[str]()
    else:
        content, doubts = _by_meshio(mesh, form, path, counts)
    return content, [f"The mesh has {counted(counts[0], 'frame')} and {counted(counts[1], 'shell')}.", *doubts]


def _outline(tables: dict[str, Any], form: str) -> tuple[Outline, list[str]]:
    units = provisional_units(tables)

    def typed(table: str, kind: Any) -> Any:
        return convert(tables.get(table, {}), dict[str, kind], units, table)

    number = {name: index for index, name in enumerate(typed("nodes", Any))}
    elements = [("frames", name, one) for name, one in typed("frames", schema.Frame).items()]
    elements += [("shells", name, one) for name, one in typed("shells", schema.Shell).items()]
    elements.sort(key=lambda element: len(element[2].nodes))
    if not elements:
        raise InputError("the model has no frames or shells, so it has no mesh to write.")
    place: dict[str, dict[str, int]] = {"frames": {}, "shells": {}, "nodes": number}
    cell_groups: Sets = {}
    for index, (table, name, one) in enumerate(elements):
        require(one.nodes, number, "node", table, name, "nodes")
        place[table][name] = index
        cell_groups.setdefault(SECTION_GROUP + one.section, []).append(index)

    node_groups: Sets = {}
    kinds = {"groups": schema.Members, "piers": schema.Pier, "spandrels": schema.Group, "diaphragms": schema.Diaphragm}
    named = [(table, name, one) for table, kind in kinds.items() for name, one in typed(table, kind).items()]
    named.append(("supports", "supports", schema.Members(nodes=list(typed("supports", Any)))))
    for source, name, group in named:
        label = unused(name, cell_groups, node_groups, mark="_")
        for table, known in place.items():
            if members := getattr(group, table, None):
                require(members, known, table[:-1], source, name)
                (node_groups if table == "nodes" else cell_groups).setdefault(label, []).extend(
                    known[m] for m in members
                )

    safe, taken = dict[str, str](), set[str]()
    for name in dict.fromkeys([*cell_groups, *node_groups]):
        wanted = _UNSAFE.sub("_", name).strip() or "_"
        wanted = wanted.encode()[:72].decode(errors="ignore") if form in ("med", "abaqus") else wanted
        folded = wanted.upper() if form == "abaqus" else wanted  # its names are alike in any letter case
        taken.add(free := unused(folded, taken, mark="_"))
        safe[name] = wanted + free[len(folded) :]
    mesh = Outline(
        coordinates(tables),
        [[number[node] for node in one.nodes] for _, _, one in elements],
        {safe[name]: members for name, members in cell_groups.items()},
        {safe[name]: members for name, members in node_groups.items()},
        _numbers(list(number)),
        _numbers([name for _, name, _ in elements]),
    )
    return mesh, [f"{quoted(name)} to {quoted(new)}" for name, new in safe.items() if new != name]


def _numbers(names: list[str]) -> list[int]:
    """The names themselves, where all are numbers that a deck can hold."""
    if len(set(names)) == len(names) and all(re.fullmatch("[1-9][0-9]{0,6}", name) for name in names):
        return list(map(int, names))
    return list(range(1, len(names) + 1))


def _by_meshio(mesh: Outline, form: str, path: Path, counts: tuple[int, int]) -> tuple[bytes, list[str]]:
    """Writers drop what they cannot hold, or fail on it. So less is tried in turn, and the file is read back."""
    options = {"xdmf": {"data_format": "XML"}}.get(form, {})
    with TemporaryDirectory() as folder:
        draft, why = Path(folder, path.name.lower()), ""
        for attempt in _attempts(mesh, form):
            try:
                with (
                    redirect_stdout(said := StringIO()),
                    redirect_stderr(said),
                    warnings.catch_warnings(action="ignore"),
                ):
                    # VTK cannot read the whole numbers in meshio's version 5.1.
                    meshio.write(draft, attempt, "vtk42" if form == "vtk" else form, **options)
                if form == "med":
                    med.write_families(draft, attempt.families)
                content = draft.read_bytes()
                break
            except ImportError as error:
                problem = f"meshio needs {error.name} to write this format. Run: pip install {error.name}"
                raise InputError(problem, file=str(path)) from None
            except (Exception, SystemExit) as error:  # its writers fail in every way
                if isinstance(error, OSError) and error.errno in NO_ROOM:  # no reason to try with less
                    raise write_failure(path, error) from None
                why = why or str(error)
        else:
            raise InputError(f"meshio cannot write this mesh so ({quoted(why)}). Try .vtu or .msh.", file=str(path))
        if form in _WITH_GROUPS:
            return content, []
        try:
            back = read_mesh(draft, Account(), Options(merge=0))[0]
        except InputError:
            back = {}
    if form == "svg":
        return content, []
    found = len(back.get("frames", ())), len(back.get("shells", ()))
    if found == (0, 0):
        raise InputError("this format cannot hold the model's frames and shells. Try .vtu or .msh.", file=str(path))
    doubts = [f"WARNING: read back, this format gives {counted(found[0], 'frame')} and {counted(found[1], 'shell')}."]
    doubts *= found != counts
    doubts += ["WARNING: this format does not keep the groups."] * (
        not back.get("groups", {}).keys()
        >= {*mesh.node_groups, *(name for name in mesh.cell_groups if not name.startswith(SECTION_GROUP))}
    )
    return content, doubts + ["To keep all, use .msh, .vtu, .vtk, .inp, .bdf, .med or .xdmf."] * bool(doubts)


def _attempts(mesh: Outline, form: str) -> Iterator[Any]:
    sizes = np.array([len(cell) for cell in mesh.cells])
    blocks = {size: np.array([cell for cell in mesh.cells if len(cell) == size]) for size in np.unique(sizes).tolist()}
    cells = [(_TYPES[size], rows) for size, rows in blocks.items()]
    if form == "med":
        (cell_tags, cell_names), (point_tags, point_names) = (
            _families(mesh.cell_groups, len(sizes), -1),
            _families(mesh.node_groups, len(mesh.xyz), 1),
        )
        tags = {"cell_tags": [cell_tags[sizes == size] for size in blocks]}
        whole = meshio.Mesh(mesh.xyz, cells, {"point_tags": point_tags}, tags)
        whole.families = cell_names | point_names
    else:
        # The old VTK format has no room for spaces, and reads %20 as one.
        label = (lambda name: quote(name, safe="")) if form == "vtk" else str
        on_nodes = {label(name): _mask(nodes, len(mesh.xyz)) for name, nodes in mesh.node_groups.items()}
        masks = {label(name): _mask(members, len(sizes)) for name, members in mesh.cell_groups.items()}
        on_cells = {name: [mask[sizes == size] for size in blocks] for name, mask in masks.items()}
        whole = meshio.Mesh(mesh.xyz, cells, on_nodes, on_cells)
    if form not in ("stl", "off", "wkt"):
        yield whole
    if form in _WITH_GROUPS:
        return
    triangles = [cell[:3] for cell in mesh.cells if len(cell) > 2] + [[c[0], *c[2:]] for c in mesh.cells if len(c) == 4]
    fewer = [cells, [one for one in cells if one[0] != "line"]] * (form not in ("stl", "off", "wkt"))
    yield from (meshio.Mesh(mesh.xyz, some) for some in [*fewer, [("triangle", triangles)] * bool(triangles)] if some)


def _mask(members: list[int], count: int) -> Any:
    return np.bincount(members, minlength=count).clip(0, 1).astype(np.int32)


def _families(sets: Sets, count: int, sign: int) -> tuple[Any, dict[int, tuple[str, ...]]]:
    """MED numbers each combination of groups."""
    groups = groups_of_each(sets, count)
    tags = {names: sign * tag for tag, names in enumerate(dict.fromkeys([(), *groups]))}
    return np.array([tags[one] for one in groups]), {tag: names for names, tag in tags.items() if names}
