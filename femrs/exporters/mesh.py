"""Export of a model's mesh and groups, in any format that meshio writes."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote as percent_encode

import meshio
import numpy as np

from femrs.common.files import DISK_FULL_ERRORS, make_write_error, write_atomically
from femrs.common.messages import InputError, format_count, format_list, quote, suggest
from femrs.exporters.mesh_formats import ExportMesh, format_abaqus, format_gmsh, format_nastran
from femrs.exporters.unsupported import list_mesh_omissions
from femrs.importers.formats import MESHIO_FORMAT, find_format
from femrs.importers.import_log import ImportLog
from femrs.importers.mesh import med
from femrs.importers.mesh.deck import SECTION_GROUP_PREFIX
from femrs.importers.mesh.labels import Groups, list_memberships
from femrs.importers.names import find_unused_name
from femrs.importers.protocol import ImportOptions
from femrs.importers.summary import read_coordinates
from femrs.inputs.building.schema import BUILDING_TABLES
from femrs.inputs.incomplete import read_provisional_units
from femrs.inputs.model_file import with_source_location
from femrs.inputs.names import require_names
from femrs.inputs.schema import core as schema
from femrs.inputs.validate import convert
from femrs.model.model import Model, get_definition

# Formats are identified by meshio's names for them.
_OWN_WRITERS = {"gmsh": format_gmsh, "abaqus": format_abaqus, "nastran": format_nastran}
_LOSSLESS_FORMATS = {*_OWN_WRITERS, "med", "vtk", "vtu", "xdmf"}
_TRIANGLE_FORMATS = ("stl", "off", "wkt")
_MESHIO_CELL_TYPES = {2: "line", 3: "triangle", 4: "quad"}
_UNSAFE_CHARACTERS = re.compile(r'["<>&\\\x00-\x1f\x7f]')
_MAX_NAME_BYTES = 72  # MED and Abaqus allow 80, and a suffix may be added to make a name unique
_GROUP_TABLES = {
    "groups": schema.NamedGroup,
    "piers": schema.Pier,
    "spandrels": schema.Group,
    "diaphragms": schema.Diaphragm,
}


def find_export_format(path: Path) -> str:
    """Return meshio's name for the format that the suffix of `path` selects, or raise an input error."""
    # TetGen is excluded because it writes two files.
    formats = {suffix: names[-1] for suffix, names in meshio.extension_to_filetypes.items() if names != ["tetgen"]}
    for suffix in sorted(formats, key=len, reverse=True):
        if path.name.lower().endswith(suffix):
            return formats[suffix]
    hint = suggest(path.suffix, [".py", ".msh", ".vtu", ".vtk", ".inp", ".bdf", ".med", *formats])
    raise InputError(f"the suffix names no format that can be written. {hint}", file=str(path))


def write_mesh(model: Model, path: Path) -> list[str]:
    """Write the mesh of a model, and return messages on what was written and what the format could not hold."""
    file_format = find_export_format(path)
    definition = get_definition(model)
    tables = definition.resolve_tables()
    if any(tables.get(table) for table in BUILDING_TABLES):
        tables = get_definition(model.expand()).tables
    with with_source_location(definition.source):
        mesh, renamed_groups = _extract_mesh(tables, file_format)
    content, messages = build_mesh_file(mesh, path)
    if renamed_groups:
        messages.append(f"These groups are renamed to suit the format: {format_list(renamed_groups)}.")
    with write_atomically(path, definition.list_input_files()) as stream:
        stream.write(content)
    return [*messages, f"A mesh holds no {', '.join(list_mesh_omissions(tables))}; they remain in the model."]


def build_mesh_file(mesh: ExportMesh, path: Path) -> tuple[bytes, list[str]]:
    """Return the contents of a mesh file in the format that `path` selects, and messages for the user."""
    file_format = find_export_format(path)
    messages = [f"The mesh has {_describe_counts(*_count_frames_and_shells(mesh))}."]
    if file_format in _OWN_WRITERS:
        return "".join(f"{line}\n" for line in _OWN_WRITERS[file_format](mesh)).encode(), messages
    with TemporaryDirectory() as folder:
        temporary = Path(folder, path.name.lower())
        content = _write_with_meshio(mesh, file_format, temporary, path)
        if file_format not in _LOSSLESS_FORMATS and file_format != "svg":  # an SVG picture cannot be read back
            messages += _check_by_reading_back(mesh, temporary, path)
    return content, messages


def _count_frames_and_shells(mesh: ExportMesh) -> tuple[int, int]:
    frame_count = sum(len(cell) == 2 for cell in mesh.cells)
    return frame_count, len(mesh.cells) - frame_count


def _describe_counts(frame_count: int, shell_count: int) -> str:
    return f"{format_count(frame_count, 'frame')} and {format_count(shell_count, 'shell')}"


def _extract_mesh(tables: dict[str, Any], file_format: str) -> tuple[ExportMesh, list[str]]:
    """Return the mesh in a model's tables, and a phrase for each group that is renamed to suit the format."""
    units = read_provisional_units(tables)

    def convert_table(table: str, entry_type: Any) -> Any:
        return convert(tables.get(table, {}), dict[str, entry_type], units, table)

    node_index = {name: index for index, name in enumerate(convert_table("nodes", Any))}
    elements = [("frames", name, frame) for name, frame in convert_table("frames", schema.Frame).items()]
    elements += [("shells", name, shell) for name, shell in convert_table("shells", schema.Shell).items()]
    elements.sort(key=lambda item: len(item[2].nodes))
    if not elements:
        raise InputError("the model has no frames or shells, so it has no mesh to write.")
    indices: dict[str, dict[str, int]] = {"frames": {}, "shells": {}, "nodes": node_index}
    cell_groups: Groups = {}
    for index, (table, name, element) in enumerate(elements):
        require_names(element.nodes, node_index, "node", table, name, "nodes")
        indices[table][name] = index
        cell_groups.setdefault(SECTION_GROUP_PREFIX + element.section, []).append(index)

    model_groups = []
    for table, entry_type in _GROUP_TABLES.items():
        model_groups += [(table, name, group) for name, group in convert_table(table, entry_type).items()]
    model_groups.append(("supports", "supports", schema.NamedGroup(nodes=list(convert_table("supports", Any)))))
    node_groups: Groups = {}
    for group_table, name, group in model_groups:
        unique_name = find_unused_name(name, cell_groups, node_groups, separator="_")
        for table, index_by_name in indices.items():
            if members := getattr(group, table, None):
                require_names(members, index_by_name, table.removesuffix("s"), group_table, name)
                groups = node_groups if table == "nodes" else cell_groups
                groups.setdefault(unique_name, []).extend(index_by_name[member] for member in members)

    safe_names = _make_safe_names(list(cell_groups | node_groups), file_format)
    mesh = ExportMesh(
        read_coordinates(tables),
        [[node_index[node] for node in element.nodes] for _, _, element in elements],
        {safe_names[name]: members for name, members in cell_groups.items()},
        {safe_names[name]: members for name, members in node_groups.items()},
        _choose_numbers(list(node_index)),
        _choose_numbers([name for _, name, _ in elements]),
    )
    return mesh, [f"{quote(old)} to {quote(new)}" for old, new in safe_names.items() if new != old]


def _make_safe_names(names: list[str], file_format: str) -> dict[str, str]:
    """Return, for each group name, a unique name that the format can hold."""
    safe_names = {}
    taken = set[str]()
    for name in names:
        safe_name = _UNSAFE_CHARACTERS.sub("_", name).strip() or "_"
        if file_format in ("med", "abaqus"):
            safe_name = safe_name.encode()[:_MAX_NAME_BYTES].decode(errors="ignore")
        key = safe_name.upper() if file_format == "abaqus" else safe_name  # Abaqus ignores letter case
        unique_key = find_unused_name(key, taken, separator="_")
        taken.add(unique_key)
        safe_names[name] = safe_name + unique_key.removeprefix(key)
    return safe_names


def _choose_numbers(names: list[str]) -> list[int]:
    """Return the names as numbers if all are distinct numbers that fit in a deck, and otherwise count from 1."""
    if len(set(names)) == len(names) and all(re.fullmatch("[1-9][0-9]{0,6}", name) for name in names):
        return list(map(int, names))
    return list(range(1, len(names) + 1))


def _write_with_meshio(mesh: ExportMesh, file_format: str, temporary: Path, destination: Path) -> bytes:
    """Write a mesh to the file `temporary`, and return its contents. Errors name the file `destination`.

    Some of meshio's writers fail on cells or data that they cannot hold, so simpler meshes are tried in turn.
    """
    options = {"data_format": "XML"} if file_format == "xdmf" else {}
    writer = "vtk42" if file_format == "vtk" else file_format  # VTK cannot read the integers in meshio's version 5.1
    first_failure = ""
    for candidate in _iterate_candidates(mesh, file_format):
        try:
            with redirect_stdout(StringIO()), redirect_stderr(StringIO()), warnings.catch_warnings(action="ignore"):
                meshio.write(temporary, candidate, writer, **options)
            if file_format == "med":
                med.write_families(temporary, candidate.families)
            return temporary.read_bytes()
        except ImportError as error:
            problem = f"meshio needs {error.name} to write this format. Run: pip install {error.name}"
            raise InputError(problem, file=str(destination)) from None
        except (Exception, SystemExit) as error:  # its writers raise every kind of error
            if (
                isinstance(error, OSError) and error.errno in DISK_FULL_ERRORS
            ):  # a full disk is no reason to simplify the mesh
                raise make_write_error(destination, error) from None
            first_failure = first_failure or str(error)
    problem = f"meshio cannot write this mesh in this format ({quote(first_failure)}). Try .vtu or .msh."
    raise InputError(problem, file=str(destination))


def _check_by_reading_back(mesh: ExportMesh, temporary: Path, destination: Path) -> list[str]:
    """Import the written file, and return warnings about whatever its writer dropped."""
    try:
        tables = (find_format(temporary) or MESHIO_FORMAT).read(temporary, ImportLog(), ImportOptions(merge=0)).tables
    except InputError:
        tables = {}
    counts = len(tables.get("frames", ())), len(tables.get("shells", ()))
    if counts == (0, 0):
        problem = "this format cannot hold the model's frames and shells. Try .vtu or .msh."
        raise InputError(problem, file=str(destination))
    messages = []
    if counts != _count_frames_and_shells(mesh):
        messages.append(f"WARNING: when the file is read back, it gives {_describe_counts(*counts)}.")
    cell_groups = {name for name in mesh.cell_groups if not name.startswith(SECTION_GROUP_PREFIX)}
    if not cell_groups.union(mesh.node_groups) <= tables.get("groups", {}).keys():
        messages.append("WARNING: this format does not keep the groups.")
    if messages:
        messages.append("To keep everything, use .msh, .vtu, .vtk, .inp, .bdf, .med or .xdmf.")
    return messages


def _iterate_candidates(mesh: ExportMesh, file_format: str) -> Iterator[Any]:
    """Yield meshio meshes that hold less and less: everything, no groups, no lines, and only triangles."""
    node_counts = np.array([len(cell) for cell in mesh.cells])
    blocks = []
    block_masks = []
    for node_count in np.unique(node_counts).tolist():
        rows = np.array([cell for cell in mesh.cells if len(cell) == node_count])
        blocks.append((_MESHIO_CELL_TYPES[node_count], rows))
        block_masks.append(node_counts == node_count)

    if file_format not in _TRIANGLE_FORMATS:
        yield _build_mesh_with_groups(mesh, blocks, block_masks, file_format)
        if file_format in _LOSSLESS_FORMATS:
            return
        yield meshio.Mesh(mesh.xyz, blocks)
        shell_blocks = [(cell_type, rows) for cell_type, rows in blocks if cell_type != "line"]
        if shell_blocks:
            yield meshio.Mesh(mesh.xyz, shell_blocks)
    triangles = [cell[:3] for cell in mesh.cells if len(cell) > 2]
    triangles += [[cell[0], cell[2], cell[3]] for cell in mesh.cells if len(cell) == 4]
    if triangles:
        yield meshio.Mesh(mesh.xyz, [("triangle", triangles)])


def _build_mesh_with_groups(mesh: ExportMesh, blocks: list[Any], block_masks: list[Any], file_format: str) -> Any:
    """Return a meshio mesh with its groups as MED families, or else as arrays of zeros and ones."""
    if file_format == "med":
        cell_tags, cell_families = _number_families(mesh.cell_groups, len(mesh.cells), -1)
        point_tags, point_families = _number_families(mesh.node_groups, len(mesh.xyz), 1)
        tags_by_block = [cell_tags[in_block] for in_block in block_masks]
        med_mesh = meshio.Mesh(mesh.xyz, blocks, {"point_tags": point_tags}, {"cell_tags": tags_by_block})
        med_mesh.families = cell_families | point_families
        return med_mesh

    def escape(name: str) -> str:
        # The legacy VTK format allows no spaces in a name, and reads %20 as a space.
        return percent_encode(name, safe="") if file_format == "vtk" else name

    point_data = {escape(name): _build_indicator(nodes, len(mesh.xyz)) for name, nodes in mesh.node_groups.items()}
    cell_data = {}
    for name, cells in mesh.cell_groups.items():
        indicator = _build_indicator(cells, len(mesh.cells))
        cell_data[escape(name)] = [indicator[in_block] for in_block in block_masks]
    return meshio.Mesh(mesh.xyz, blocks, point_data, cell_data)


def _build_indicator(members: list[int], count: int) -> Any:
    """Return an array of `count` integers that are 1 for the members of a group and 0 elsewhere."""
    return np.bincount(members, minlength=count).clip(0, 1).astype(np.int32)


def _number_families(groups: Groups, count: int, sign: int) -> tuple[Any, dict[int, tuple[str, ...]]]:
    """Return the MED family of each node or cell, and each family's groups. A family is one combination of groups."""
    memberships = list_memberships(groups, count)
    tags = {names: sign * number for number, names in enumerate(dict.fromkeys([(), *memberships]))}
    return np.array([tags[names] for names in memberships]), {tag: names for names, tag in tags.items() if names}
