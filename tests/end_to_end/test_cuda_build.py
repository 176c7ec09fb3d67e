"""Which GPUs the CUDA back end is built for, and what it needs to load."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("wanted", "query", "expected"),
    [
        ("native", "echo 86", "86;61-virtual"),
        ("native", "echo 61", "61"),
        ("native", "echo 120,75", "75-real;120;61-virtual"),
        ("native", "echo failed with error 0x3; exit 1", "87;61-virtual"),
        ("native", "echo 130", "87;61-virtual"),
        ("jetson", "echo 86", "87"),
        ("all", "echo 86", "75-real;86-real;87-real;120;61-virtual"),
    ],
)
def test_architectures(tmp_path, wanted, query, expected):
    """The toolkit's two programs are stand-ins."""
    for name, body in [("nvcc", "printf 'sm_%s\\n' 61 75 120 86 87"), ("__nvcc_device_query", query)]:
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "choose.cmake").write_text(f"""
        cmake_minimum_required(VERSION 3.22)
        include("{ROOT}/cmake/gpu_architectures.cmake")
        vestige_choose_architectures(chosen)
        message("${{chosen}}")""")
    settings = f"-DCMAKE_CUDA_COMPILER={tmp_path / 'nvcc'}", f"-DVESTIGE_GPUS={wanted}"
    result = subprocess.run(["cmake", *settings, "-P", tmp_path / "choose.cmake"], capture_output=True, text=True)
    assert result.stderr.strip() == expected


def test_it_loads_without_cublas():
    library = Path(os.environ["VESTIGE"]).parents[1] / "lib/libvestige_cuda.so"
    needed = subprocess.run(["ldd", library], capture_output=True, text=True, check=True).stdout
    assert ("libstdc++" in needed, "libcu" in needed) == (True, False)
