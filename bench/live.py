"""The live stages: lidar odometry beside KISS-ICP, and how soon `slam` and `rig fuse` answer at a sensor's pace."""

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import inputs
import numpy as np
from contest import OURS, Arena, Contestant, Task
from numpy.typing import NDArray
from tables import against_goal, figure, head, line

Points = NDArray[np.float64]
SIMULATED_FROM_S, SWEEP_S = 1000, 0.1


def vestige(arena: Arena, *words: object) -> Any:
    command = [str(word) for word in (arena.programs / "vestige", *words, "--json")]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def recorded(arena: Arena, name: str, source: object, *topics: str) -> Path:
    file = arena.folder / f"{name}.mcap"
    if not file.exists():
        vestige(arena, "bag", "record", source, "-o", file, *(f"--topic={topic}" for topic in topics))
    return file


def cameras(*names: str) -> list[str]:
    return ["/tf_static", *(f"/{name}/{part}" for name in names for part in ("image_raw", "camera_info"))]


def rms_m(found: Points, truth: Points) -> float:
    """After the best rigid fit."""
    found, truth = found - found.mean(0), truth - truth.mean(0)
    u, _, vt = np.linalg.svd(found.T @ truth)
    turn = u @ np.diag([1, 1, np.linalg.det(u @ vt)]) @ vt
    return float(np.sqrt(((found @ turn - truth) ** 2).sum(1).mean()))


def simulated_places(arena: Arena, mount_m: Sequence[float], times_s: Points) -> Points:
    track = inputs.read_track(recorded(arena, "truth", "sim://?duration=31", "/ground_truth"), mount_m)
    return np.array([np.interp(times_s, track[:, 0], column) for column in track[:, 1:].T]).T


def compare_odometry(arena: Arena, data: Path, thread_counts: list[int]) -> None:
    """A pose may stand for a sweep's start, middle or end. Each contestant is judged by what suits it best."""
    drive, starts_s = data / "scan/nclt_run", SIMULATED_FROM_S + SWEEP_S * np.arange(150)
    simulated = [simulated_places(arena, (0, 0, 0.12), starts_s + share * SWEEP_S) for share in (0, 0.5, 1)]
    real = [np.array([np.loadtxt(file)[:3, 3] for file in sorted(drive.glob("pose*.txt"))])]
    cases = [
        ("Simulated hall", recorded(arena, "sweeps", "sim://?duration=15", "/lidar/points"), simulated, (0.25, 0.5, 1)),
        ("NCLT", recorded(arena, "nclt", drive), real, (0.5, 1)),
    ]
    print(head("Lidar odometry", ("Sweeps", "Contestant", "Threads", "ms a sweep", "Ratio", "RMS, cm", "Goal")))
    for name, bag, truths, voxels_m in cases:
        for threads in thread_counts:
            entries = [(Task("lidar_odometry", [bag]), Contestant(OURS, threads))]
            entries += [(Task("lidar_odometry", [bag], size), Contestant("kiss_icp", threads)) for size in voxels_m]
            results = [result for result in arena.run(entries) if result]
            places = [np.reshape(result.answer, (-1, 4, 4))[:, :3, 3] for result in results]
            errors_m = [min(rms_m(found, truth) for truth in truths) for found in places]
            names = [OURS, *(f"KISS-ICP, {size} m" for size in voxels_m)]
            for who, result, error_m in zip(names, results, errors_m, strict=True):
                ratio = result.median_s / results[0].median_s
                goal = against_goal(ratio, None if who == OURS else 2, errors_m[0] <= error_m)
                sweep_ms = figure(1000 * result.median_s / len(truths[0]))
                print(line((name, who, threads, sweep_ms, figure(ratio), figure(100 * error_m, 2), goal)), flush=True)


def latency_cells(sensors: Any, wanted: int, within_ms: float) -> list[object]:
    """The goal is missed if a frame was dropped."""
    median_ms, p99_ms = (1000 * sensors["latency"][key] for key in ("median_s", "p99_s"))
    is_met = p99_ms < within_ms and sensors["frames"] == wanted
    goal = f"{within_ms}: {'met' if is_met else 'MISSED'}"
    return [f"{sensors['frames']} of {wanted}", figure(median_ms), figure(p99_ms), goal]


def time_live_stages(arena: Arena) -> None:
    print(head("From input to output", ("Stage", "Frames", "Median ms", "99%, ms", "Goal", "RMS, cm")))
    pairs = recorded(arena, "stereo", "sim://?duration=30&size=752x480", *cameras("left", "right"))
    for name, flag in (("`slam`, 752 x 480, 20 Hz", "--rate=1"), ("The same, not live", "--deterministic")):
        sensors = vestige(arena, "slam", pairs, flag, "-o", arena.folder / "slam")["sensors"]
        track = np.loadtxt(arena.folder / "slam/trajectory.tum")
        error_m = rms_m(track[:, 1:4], simulated_places(arena, (0.1, 0.06, 0), track[:, 0]))
        cells = latency_cells(sensors, 600, 50) if sensors["live"] else [len(track), "", "", ""]
        print(line((name, *cells, figure(100 * error_m, 2))), flush=True)
    rig = recorded(arena, "rig", "sim://?duration=15&size=640x480", *cameras("left", "right", "depth", "thermal"))
    sensors = vestige(arena, "rig", "fuse", rig, "--rate=1.25", "--port=0")["sensors"]
    print(line(("`rig fuse`, 640 x 480, 25 Hz", *latency_cells(sensors, 300, 100), "")), flush=True)
