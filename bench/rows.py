"""What is compared with what, and the ratio that each row is to reach."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import inputs
import judges
from contest import Judge, Task

SERIAL_PEERS = ("OctoMap", "scalar", "xz", "zstd")  # How their names start.


@dataclass(frozen=True)
class Row:
    name: str
    task: Callable[[], Task]  # Called late, since some input takes a while to make.
    goals: dict[str, float | None]  # For each peer, the least ratio of its time to ours.
    judge: Judge = judges.no_answer


@dataclass(frozen=True)
class Growth:
    name: str
    what: str
    tasks: Callable[[], Sequence[Task]]  # At one size, and at ten times that.


def map_rows(data: Path) -> list[Row]:
    maps = {name: next(data.glob(f"map/*/{name}*.bt")) for name in ("fr_campus", "fr_078", "geb079")}
    same_hits = judges.close_to_ours(0.87, " voxels", 0.99)  # OctoMap gives a voxel's middle.
    frames = [data / "map/rgbd_7scenes"]
    return [
        *(
            Row(f"rays {name}", partial(Task, "rays", [maps[name]]), {"OctoMap": 15, "Embree": None}, same_hits)
            for name in ("fr_campus", "geb079")
        ),
        Row(
            "views fr_campus",
            partial(Task, "views", [maps["fr_campus"]]),
            {"OctoMap, Eigen in doubles": 10, "OctoMap, native Eigen in floats": 10},
            judges.close_to_ours(0.002, least_share=0.98),
        ),
        *(
            Row(
                f"map_build {cm} cm",
                partial(Task, "map_build", frames, cm / 100),
                {"OctoMap": 5},
                judges.like_voxel_counts,
            )
            for cm in (5, 2)
        ),
        *(
            Row(f"{work} {name}", partial(Task, work, [file]), {"xz -9e": goal, "zstd -19": None}, judges.file_size)
            for work, goal in (("map_encode", 3), ("map_decode", 1))
            for name, file in maps.items()
        ),
    ]


def scan_rows(data: Path, folder: Path) -> list[Row]:
    lidar, lidar_truth = inputs.lidar_pair(data, folder)
    pairs, pair_truths = inputs.facade_pairs(data, folder)
    scans, poses = inputs.facade_scans(data)
    goals = {"small_gicp": 1.5, "Open3D": None}
    near_lidar = judges.close_to_truth(lidar_truth, 0.05, 0.5)
    return [
        Row("gicp lidar 0.25 m", partial(Task, "gicp", lidar, 0.25), goals, near_lidar),
        Row("gicp lidar 0.1 m", partial(Task, "gicp", lidar, 0.1), goals, near_lidar),
        Row(
            "gicp facade 0.1 m", partial(Task, "gicp", pairs, 0.1), goals, judges.close_to_truth(pair_truths, 0.03, 0.1)
        ),
        Row(
            "scan_register facade",
            partial(Task, "scan_register", scans, 0.5),
            {"Open3D": 3},
            judges.close_to_truth(poses, 0.03, 0.1),
        ),
        Row("match", partial(Task, "match"), {"OpenCV": 4}, judges.close_to_ours(1e-4)),
        Row("hamming", partial(Task, "hamming"), {"OpenCV": 4}, judges.close_to_ours(0)),
    ]


def all_rows(data: Path, folder: Path) -> list[Row]:
    blas: dict[str, float | None] = {"OpenBLAS": 2, "OpenBLAS in tiles": 2}
    return [
        Row("rti_fit", lambda: Task("rti_fit", [inputs.enlarged_photos(data, folder, 12)]), {"libjpeg-turbo": 0.5}),
        Row("ptm", partial(Task, "ptm"), blas, judges.close_to_ours(0.05, " levels")),
        *map_rows(data),
        *scan_rows(data, folder),
        Row("rollouts", partial(Task, "rollouts"), {"scalar": 6}, judges.close_to_ours(0.001)),
        Row("particles", partial(Task, "particles"), {"scalar": None}, judges.close_to_ours(0.01, " m²")),
        *(Row(work, partial(Task, work), {"scalar": None}) for work in ("normals", "near_ptm", "paint", "fuse")),
        *(Row(work, partial(Task, work), {}) for work in ("ptm_16_bit", "swarm", "control_step")),
    ]


def all_growths(data: Path, folder: Path) -> list[Growth]:
    def fit(megapixels: float, copies: int = 1) -> Task:
        return Task("rti_fit", [inputs.enlarged_photos(data, folder, megapixels, copies)])

    def generated(work: str, what: str, voxel_m: float = 0.1) -> Growth:
        return Growth(work, what, lambda: [Task(work, voxel_m=voxel_m, size=size) for size in (1, 10)])

    frames = [data / "map/rgbd_7scenes"]
    return [
        Growth("rti_fit", "pixels: 1.2 to 12 MP", lambda: [fit(1.2), fit(12)]),
        Growth("rti_fit", "photos: 48 to 480", lambda: [fit(1.2), fit(1.2, 10)]),
        Growth(
            "gicp",
            "points, also after thinning",
            lambda: [Task("gicp", voxel_m=0.05 / size**0.5, size=size) for size in (1, 10)],
        ),
        generated("scan_register", "points in each scan"),
        Growth(
            "scan_register",
            "scans: 9 to 90, from poses",
            lambda: [Task("scan_register", inputs.robot_sweeps(data, folder, count)) for count in (9, 90)],
        ),
        Growth(
            "scan_register",
            "scans: 9 to 90, shuffled",
            lambda: [Task("scan_register", inputs.shuffled_sweeps(data, count)) for count in (9, 90)],
        ),
        generated("map_build", "points"),
        Growth("map_build", "voxels: 2 to 0.93 cm", lambda: [Task("map_build", frames, m) for m in (0.02, 0.0093)]),
        generated("map_encode", "voxels"),
        generated("map_decode", "voxels"),
        generated("rays", "voxels, for the same rays"),
    ]
