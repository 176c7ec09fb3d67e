"""small_gicp as a contestant, with the arguments and the lines of worker.cpp. Only `align` is timed."""

import json
import re
import sys
import time
from pathlib import Path

import numpy as np
import small_gicp  # type: ignore[import-not-found]
from numpy.typing import NDArray

PAIR_REACH_M = 1.0
TURN_S = 0.05


def status_mb(key: str) -> float:
    words = Path("/proc/self/status").read_text(encoding="utf-8").split()
    return int(words[words.index(key) + 1]) * 1.024e-3


def read_points(file: str) -> NDArray[np.float64]:
    """Of a binary PLY or PCD with four floats a point, without the returns at the origin."""
    body = re.split(rb"end_header\r?\n|DATA binary\r?\n", Path(file).read_bytes(), maxsplit=1)
    count = re.search(rb"(?:element vertex|POINTS) (\d+)", body[0])
    assert count, f"{file} has no count of points"
    points = np.frombuffer(body[1], "<f4", 4 * int(count[1])).reshape(-1, 4)[:, :3]
    return np.ascontiguousarray(points[points.any(axis=1)], np.float64)


def main(threads: int, voxel_m: float, files: list[str]) -> None:
    idle_mb = status_mb("VmRSS:")
    triples = zip(files[::3], files[1::3], files[2::3], strict=True)
    pairs = [(read_points(target), read_points(source), np.loadtxt(guess)) for source, target, guess in triples]
    options = {"downsampling_resolution": voxel_m, "max_correspondence_distance": PAIR_REACH_M, "num_threads": threads}
    Path("/proc/self/clear_refs").write_text("5", encoding="utf-8")
    print("{}", flush=True)
    results = []
    for _ in sys.stdin:
        seconds: list[float] = []
        while sum(seconds) < TURN_S:
            start = time.perf_counter()
            results = [small_gicp.align(*pair, registration_type="GICP", **options) for pair in pairs]
            seconds.append(time.perf_counter() - start)
        print(json.dumps(seconds), flush=True)
    answer = np.ravel([result.T_target_source for result in results]).tolist()
    print(json.dumps({"peak_mb": status_mb("VmHWM:") - idle_mb, "answer": answer}))


if __name__ == "__main__":
    main(int(sys.argv[3]), float(sys.argv[5]), sys.argv[7:])
