"""Checks the layers: a folder includes only what host/CMakeLists.txt lets it use, and keeps to its kind of work."""

import re
import sys
from pathlib import Path

INCLUDE = re.compile(r'^\s*#\s*include\s*([<"])([^>"]+)[>"]', re.MULTILINE)
FOLDER = re.compile(r"^vestige_folder\((\S+)([^)]*)\)", re.MULTILINE)
STRING = re.compile(r'R"\(.*?\)"|"(?:\\.|[^"\\\n])*"', re.DOTALL)
FILE_WORK = re.compile(
    r"\b(?:write_file|read_text|MappedFile|OutputFile|list_files|[io]fstream|fopen|fmt::print|printf)\b"
)
FLAG = re.compile(r"(?<![\w-])--[a-z]")
HTML = re.compile(r"</(?:h1|div|p|svg|table|dl)>")
OUTER_LAYERS = ["include", "kernels", "host", "apps", "tests", "bench"]
# The other folders of host/ take and return values.
WITH_FILES = (
    "host/base",
    "host/batch",
    "host/bench",
    "host/feed",
    "host/io",
    "host/link",
    "host/pipeline",
    "host/share",
    "host/survey",
)


def allowed_uses(cmake_text: str) -> dict[str, set[str]]:
    """For each folder of host/, itself and all that it uses, at any remove. A folder must come after those."""
    uses: dict[str, set[str]] = {}
    for folder, arguments in FOLDER.findall(cmake_text):
        direct = re.search(r"USES((?:\s+[a-z/]+(?![\w:]))+)", arguments)
        used = [uses[f"host/{name}"] for name in direct[1].split()] if direct else []
        uses[f"host/{folder}"] = {f"host/{folder}"}.union(*used)
    return uses


def module_of(path: str) -> str:
    """Names the folder that a file or an include belongs to, such as host/io/cloud."""
    top = path.split("/")[0]
    return {"vestige": "include", "host": path.rpartition("/")[0]}.get(top, top)


def fault_of(module: str, included: str, is_quoted: bool, uses: dict[str, set[str]]) -> str | None:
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
    other = module_of(included)
    ours, theirs = module.split("/")[0], other.split("/")[0]
    if ours == theirs == "host":
        is_allowed = other in uses.get(module, ())
    else:
        is_allowed = theirs not in OUTER_LAYERS or OUTER_LAYERS.index(theirs) <= OUTER_LAYERS.index(ours)
    return None if is_allowed else f"{module} may not depend on {other}"


def misplaced_work(module: str, text: str) -> list[tuple[int, str]]:
    """Each fault with its offset in `text`."""
    faults = []
    if module.startswith("host/") and not module.startswith(WITH_FILES):
        faults += [(match.start(), "algorithms open no files and print nothing") for match in FILE_WORK.finditer(text)]
    # A batch is a list of command lines, and Google Benchmark takes flags.
    if module.startswith(("host/", "kernels")) and module not in ("host/batch", "host/bench"):
        for string in STRING.finditer(text):
            if FLAG.search(string[0]):
                faults.append((string.start(), "the library names options, between backticks, and not flags"))
    if module.startswith("host/") and module != "host/report":
        faults += [(match.start(), "HTML and SVG belong in host/report") for match in HTML.finditer(text)]
    return faults


def find_faults(sources: dict[str, str], cmake_text: str) -> list[str]:
    """Takes each file's text by its path from the project's root."""
    uses = allowed_uses(cmake_text)
    faults = []
    for path, text in sources.items():
        module = module_of(path)
        found = misplaced_work(module, text)
        for match in INCLUDE.finditer(text):
            if fault := fault_of(module, match[2], match[1] == '"', uses):
                found.append((match.end(), f"{match[2]}: {fault}"))
        for offset, fault in found:
            line = text.count("\n", 0, offset) + 1
            faults.append(f"{path}:{line}: {fault}")
    return faults


if __name__ == "__main__":
    texts = {path: Path(path).read_text(encoding="utf-8") for path in sys.argv[1:]}
    sys.exit("\n".join(find_faults(texts, Path("host/CMakeLists.txt").read_text(encoding="utf-8"))) or None)
