"""Helpers of the tests of `vestige map` and `vestige rig`."""

import json
from pathlib import Path

import numpy as np
from scans import PLY_TYPES


def report(vestige, *arguments, exit_code=0):
    return json.loads(vestige(*arguments, "--json", exit_code=exit_code).stdout)


def read_vertices(file):
    """Returns the points, and the table of all properties."""
    header, body = Path(file).read_bytes().split(b"end_header\n", 1)
    lines = [line.split() for line in header.decode().splitlines()]
    table = np.frombuffer(body, [(line[2], PLY_TYPES[line[1]]) for line in lines if line[0] == "property"])
    assert ["element", "vertex", str(len(table))] in lines
    return np.column_stack([table[axis] for axis in "xyz"]).astype(float), table
