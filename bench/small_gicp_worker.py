"""small_gicp as a contestant. Only `align` is timed."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import small_gicp  # type: ignore[import-not-found]
from numpy.typing import NDArray
from python_worker import take_turns

PAIR_REACH_M = 1.0


def read_points(file: str) -> NDArray[np.float64]:
    """Of a binary PLY or PCD with four floats a point, without the returns at the origin."""
    body = re.split(rb"end_header\r?\n|DATA binary\r?\n", Path(file).read_bytes(), maxsplit=1)
    count = re.search(rb"(?:element vertex|POINTS) (\d+)", body[0])
    assert count, f"{file} has no count of points"
    points = np.frombuffer(body[1], "<f4", 4 * int(count[1])).reshape(-1, 4)[:, :3]
    return np.ascontiguousarray(points[points.any(axis=1)], np.float64)


def prepare(threads: int, voxel_m: float, files: list[str]) -> Callable[[], list[float]]:
    triples = zip(files[::3], files[1::3], files[2::3], strict=True)
    pairs = [(read_points(target), read_points(source), np.loadtxt(guess)) for source, target, guess in triples]
    options = {"downsampling_resolution": voxel_m, "max_correspondence_distance": PAIR_REACH_M, "num_threads": threads}

    def run() -> list[float]:
        results = [small_gicp.align(*pair, registration_type="GICP", **options) for pair in pairs]
        return [float(value) for result in results for value in result.T_target_source.flat]

    return run


if __name__ == "__main__":
    take_turns(prepare)
