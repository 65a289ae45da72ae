"""Write the saved results of format 1, and the values beside them: `python -m tests.release.make_format_1`.

They stand for the files that users hold, so this is run for the first release and never again.
"""

import gzip
import json
import sys
import tomllib
import zipfile

import femrs
from femrs.inputs.json_schema import build_json_schema
from tests.release.support import FOLDER, MODELS, SAVED, headlines, readings, solved


def unused_keys():
    """Of the schema's tables, the keys that no model gives."""
    root = build_json_schema()
    forms = root["definitions"] | {"the model": root}
    unused = {(name, key) for name, form in forms.items() for key in form.get("properties", ())}

    def visit(value, form, name=""):
        if "$ref" in form:
            name = form["$ref"].rpartition("/")[2]
            visit(value, forms[name], name)
        for choice in form.get("anyOf", ()):
            visit(value, choice)
        if isinstance(value, list) and "items" in form:
            for one in value:
                visit(one, form["items"])
        elif isinstance(value, dict) and (keys := form.get("properties")):
            if all(key in keys and keys[key].get("const", one) == one for key, one in value.items()):
                for key, one in value.items():
                    unused.discard((name, key))
                    visit(one, keys[key])
        elif isinstance(value, dict) and form.get("additionalProperties"):
            for one in value.values():
                visit(one, form["additionalProperties"])

    for name in MODELS:
        visit(tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8")), root, "the model")
    return sorted(f"{name}.{key}" for name, key in unused)


def compress(path):
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    if FOLDER.name.encode() in entries["results.json"]:
        sys.exit(f"{path.name} holds a path of this machine.")
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in entries.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def main():
    if unused := unused_keys():
        sys.exit(f"Add these keys to a model in {FOLDER.name}: {', '.join(unused)}")
    for name in MODELS:
        results = solved(name)
        values = {"headlines": headlines(results)}
        if name in SAVED:
            # From the run itself, so that the tests also show that saving loses nothing.
            values["readings"] = readings(results)
            results.save(path := FOLDER / f"{name}.npz")
            compress(path)
        (FOLDER / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(values).encode(), mtime=0))
    size = sum(path.stat().st_size for path in FOLDER.iterdir())
    print(f"femrs {femrs.__version__} wrote {FOLDER.name}: {size / 1000:.0f} kB.")


if __name__ == "__main__":
    main()
