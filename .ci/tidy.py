"""Runs clang-tidy on each C++ compilation of a build folder, and remembers clean verdicts by content.

A verdict holds while the tool, its configuration, the flags and every file that the compilation reads are the same,
wherever the checkout lies. The .cu sources are checked as the fiber harness compiles them.
"""

import functools
import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CLANG_TIDY = Path(sys.executable).with_name("clang-tidy")
# Highway would have each CPU path parsed again for each instruction set.
ONE_TARGET = "-DHWY_COMPILE_ONLY_STATIC"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vestige" / "clang-tidy"


@dataclass(frozen=True)
class Compilation:
    source: Path
    compiler: str
    flags: tuple[str, ...]


def read_compilations(build: Path) -> list[Compilation]:
    compilations = []
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        compiler, *arguments = shlex.split(entry["command"])
        if Path(compiler).name != "nvcc":
            flags = [flag for flag in arguments[: arguments.index("-o")] if flag != "-Werror"]
            compilations.append(Compilation(Path(entry["file"]), compiler, (*flags, ONE_TARGET)))
    return compilations


@functools.cache
def digest_of(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def key_of(compilation: Compilation, tool_version: str) -> str:
    command = [compilation.compiler, *compilation.flags, "-M", "-MT", "rule", str(compilation.source)]
    rule = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    inputs = shlex.split(rule.replace("\\\n", " "))[1:]
    configs = [folder / ".clang-tidy" for folder in compilation.source.parents if folder.is_relative_to(ROOT)]
    inputs += [str(config) for config in configs if config.exists()]
    parts = [tool_version, *compilation.flags, *(f"{file} {digest_of(file)}" for file in inputs)]
    return hashlib.sha256("\n".join(parts).replace(str(ROOT), "").encode()).hexdigest()


def check(compilation: Compilation, tool_version: str) -> str:
    """Returns "cached", "clean" or "failed"."""
    verdict = CACHE / key_of(compilation, tool_version)
    if verdict.exists():
        return "cached"
    command = [str(CLANG_TIDY), "--quiet", str(compilation.source), "--"]
    result = subprocess.run([*command, *compilation.flags], check=False, capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
        return "failed"
    verdict.touch()
    return "clean"


def main(build: Path) -> int:
    CACHE.mkdir(parents=True, exist_ok=True)
    version = subprocess.run([str(CLANG_TIDY), "--version"], check=True, capture_output=True, text=True).stdout
    version = next(line for line in version.splitlines() if "version" in line)  # The others name the processor.
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        verdicts = list(pool.map(lambda compilation: check(compilation, version), read_compilations(build)))
    print(", ".join(f"{verdicts.count(kind)} {kind}" for kind in ("cached", "clean", "failed")))
    return 1 if "failed" in verdicts else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
