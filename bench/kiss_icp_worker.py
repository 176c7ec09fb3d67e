"""KISS-ICP as a contestant, on the sweeps of a bag. Reading them is not timed."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from inputs import read_sweeps
from kiss_icp.config import KISSConfig  # type: ignore[import-untyped]
from kiss_icp.kiss_icp import KissICP  # type: ignore[import-untyped]
from python_worker import take_turns

VOXELS_IN_RANGE = 100  # Its own rule.


def prepare(threads: int, voxel_m: float, files: list[str]) -> Callable[[], list[float]]:
    sweeps = read_sweeps(Path(files[0]))
    config = KISSConfig()
    config.mapping.voxel_size, config.data.max_range = voxel_m, VOXELS_IN_RANGE * voxel_m
    config.data.deskew = len(sweeps[0][1]) > 0
    config.registration.max_num_threads = threads

    def run() -> list[float]:
        odometry, poses = KissICP(config), []
        for points, offsets_s in sweeps:
            odometry.register_frame(points, offsets_s)
            poses.append(odometry.last_pose.copy())
        return [float(value) for value in np.ravel(poses)]

    return run


if __name__ == "__main__":
    take_turns(prepare)
