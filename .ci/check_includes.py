"""Checks the direction of includes: apps -> bench -> survey -> batch -> jobs -> areas -> io -> kernels -> public."""

import graphlib
import re
import sys
from pathlib import Path

INCLUDE = re.compile(r'^\s*#\s*include\s*([<"])([^>"]+)[>"]', re.MULTILINE)
LAYERS = [
    "include",
    "kernels",
    "host/io",
    "host/*",
    "host/jobs",
    "host/batch",
    "host/survey",
    "host/bench",
    "apps",
    "tests",
    "bench",
]


def module_of(path: str) -> str:
    """Names the folder that a file or an include belongs to, such as host/scan."""
    parts = path.split("/")
    if parts[0] == "vestige":
        return "include"
    return "/".join(parts[:2]) if parts[0] in ("host", "kernels") else parts[0]


def layer_of(module: str) -> int | None:
    """Ranks a module; None for one outside the layers, such as generated headers."""
    if module in LAYERS:
        return LAYERS.index(module)
    return {"host": LAYERS.index("host/*"), "kernels": LAYERS.index("kernels")}.get(module.split("/")[0])


def fault_of(module: str, included: str, is_quoted: bool) -> str | None:
    """Says why a file of `module` may not have this include."""
    if not is_quoted:
        is_standard = "." not in included and "/" not in included
        if module == "include" and not is_standard and not included.startswith("Eigen/"):
            return "public headers use only the standard library and Eigen"
        return None
    if ".." in included or "/" not in included:
        return "write includes from the project's root"
    if module == "examples":
        return None if included.startswith("vestige/") else "examples use only the public API"
    ours, theirs = layer_of(module), layer_of(module_of(included))
    if ours is not None and theirs is not None and theirs > ours:
        return f"{module} may not depend on {module_of(included)}"
    return None


def find_faults(sources: dict[str, str]) -> list[str]:
    """Takes each file's text by its path from the project's root."""
    faults = []
    uses: dict[str, set[str]] = {}
    for path, text in sources.items():
        module = module_of(path)
        for match in INCLUDE.finditer(text):
            is_quoted, included = match[1] == '"', match[2]
            if fault := fault_of(module, included, is_quoted):
                line = text.count("\n", 0, match.end()) + 1
                faults.append(f"{path}:{line}: {included}: {fault}")
            elif is_quoted and module_of(included) != module:
                uses.setdefault(module, set()).add(module_of(included))
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        faults.append("these folders include each other: " + " <- ".join(error.args[1]))
    return faults


if __name__ == "__main__":
    found = find_faults({path: Path(path).read_text(encoding="utf-8") for path in sys.argv[1:]})
    sys.exit("\n".join(found) or None)
