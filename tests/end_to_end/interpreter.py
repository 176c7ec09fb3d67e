"""Gives the program the PTX interpreter for a GPU."""

import json
import os
from pathlib import Path


class Gpu:
    def __init__(self, kind, folder, monkeypatch):
        self.kind, self.counts_file = kind, folder / "counts.json"
        library = Path(os.environ["VESTIGE"]).parents[1] / "lib/interpreted/libvestige_cuda.so"
        monkeypatch.setenv("VESTIGE_CUDA_LIBRARY", str(library))
        monkeypatch.setenv("VESTIGE_PTX_GPU", kind)
        monkeypatch.setenv("VESTIGE_PTX_COUNTS", str(self.counts_file))
        monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))

    def counts(self):
        """Of the last run that used it."""
        return json.loads(self.counts_file.read_text())


def active_lanes(kernel):
    return kernel["lane_instructions"] / kernel["warp_instructions"]


def table_of(counts):
    calls = " ".join(f"{name}={count}" for name, count in counts.items() if name != "kernels")
    rows = (
        f"{name:34} {one['launches']:5} launches {one['warps'] / one['launches']:7.0f} warps each "
        f"{one['warp_instructions']:11} instructions, longest {one['longest_warp']:8} {active_lanes(one):4.1f} lanes "
        f"{one['sectors'] / max(one['requests'], 1):4.1f} sectors a request"
        for name, one in counts["kernels"].items()
    )
    return "\n".join([calls, *rows])
