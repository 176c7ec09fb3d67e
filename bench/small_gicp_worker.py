"""small_gicp as a contestant. Only `align` is timed."""

from collections.abc import Callable

import numpy as np
import small_gicp  # type: ignore[import-not-found]
from inputs import read_points
from python_worker import take_turns

PAIR_REACH_M = 1.0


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
