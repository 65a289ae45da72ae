"""`femrs schema`: print the JSON Schema of the model file."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace

from femrs.inputs.json_schema import build_json_schema


def add_arguments(parser: ArgumentParser) -> None:
    """Add nothing, because `femrs schema` has no arguments."""


def run(options: Namespace) -> None:
    """Print the schema."""
    print(json.dumps(build_json_schema(), indent=1))
