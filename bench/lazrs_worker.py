"""lazrs as a contestant, through laspy. It only decodes the records; Vestige also turns them into points and fields."""

import os
from collections.abc import Callable

import laspy  # type: ignore[import-untyped]
from python_worker import take_turns


def prepare(threads: int, _voxel_m: float, files: list[str]) -> Callable[[], list[float]]:
    os.environ["RAYON_NUM_THREADS"] = str(threads)
    backend = laspy.LazBackend.LazrsParallel if threads > 1 else laspy.LazBackend.Lazrs

    def run() -> list[float]:
        return [float(value) for value in laspy.read(files[0], laz_backend=backend)[-1:].xyz[0]]

    return run


if __name__ == "__main__":
    take_turns(prepare)
