"""Input that is made from the real data. It is kept in the benchmarks' folder, and never in the project."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import laspy  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from rosbags.highlevel import AnyReader

Poses = NDArray[np.float64]


def enlarged_photos(data: Path, folder: Path, megapixels: float, copies: int = 1) -> Path:
    """The 48 photos of the coin, enlarged and given a camera's grain. Returns an .lp that lists each `copies` times."""
    source = data / "rti/realrti-coin"
    folder /= f"coin-{megapixels}-mp"
    lights = folder / f"{copies}.lp"
    if lights.exists():
        return lights
    folder.mkdir(parents=True, exist_ok=True)
    width, height = (round(side * (megapixels / 12) ** 0.5) for side in (4000, 3000))
    grain = np.random.default_rng(1).normal(0, 2, (height + 48, width, 1)).round().astype(np.int16)
    rows = []
    for i, row in enumerate((source / "dirs.lp").read_text(encoding="utf-8").strip().splitlines()[1:]):
        name, light = row.split(maxsplit=1)
        with Image.open(source / name) as photo:
            large = np.asarray(photo.resize((width, height), Image.Resampling.BICUBIC))
        first = folder / f"{copies}-0-{name}"
        Image.fromarray((large + grain[i : i + height]).clip(0, 255).astype(np.uint8)).save(first, quality=90)
        for copy in range(copies):
            file = folder / f"{copies}-{copy}-{name}"
            if not file.exists():
                os.link(first, file)
            rows.append(f"{file.name} {light}\n")
    lights.write_text(f"{len(rows)}\n{''.join(rows)}", encoding="utf-8")
    return lights


def laz_files(data: Path, folder: Path) -> dict[str, Path]:
    """A real COPC file as it is, and two real scans repeated side by side to about three million points."""
    files = {"lone-star, COPC": data / "scan/las/lone-star.copc.laz"}
    for name, source, point_format in (("lone-star", "lone-star.copc.laz", 6), ("plane", "plane.laz", 3)):
        file = files[f"{name} repeated, format {point_format}"] = folder / f"{name}.laz"
        if file.exists():
            continue
        real = laspy.read(data / "scan/las" / source)
        header = laspy.LasHeader(point_format=point_format)
        header.scales, header.offsets = real.header.scales, real.header.offsets
        with laspy.open(file, "w", header=header) as writer:
            for _ in range(3_000_000 // len(real) + 1):
                writer.write_points(real.points)
                real.X += np.ptp(real.X)
    return files


def read_points(file: str) -> NDArray[np.float64]:
    """Of a binary PLY or PCD with three or four floats a point, without the returns at the origin."""
    body = re.split(rb"end_header\r?\n|DATA binary\r?\n", Path(file).read_bytes(), maxsplit=1)
    count = re.search(rb"(?:element vertex|POINTS) (\d+)", body[0])
    assert count, f"{file} has no count of points"
    floats = 3 if re.search(rb"FIELDS x y z\s*\n", body[0]) else 4
    points = np.frombuffer(body[1], "<f4", floats * int(count[1])).reshape(-1, floats)[:, :3]
    return np.ascontiguousarray(points[points.any(axis=1)], np.float64)


def facade_scans(data: Path) -> tuple[list[Path], Poses]:
    folder = data / "scan/eth_tls_facade"
    return [folder / f"s{i}.pcd" for i in range(7)], np.array([np.loadtxt(folder / f"pose{i}.txt") for i in range(7)])


def facade_pairs(data: Path, folder: Path) -> tuple[list[Path], Poses]:
    """Source, target and guess of each pair in the ring, and their true poses. A guess is off by 0.2 m and a degree."""
    scans, poses = facade_scans(data)
    cosine, sine = np.cos(np.radians(1)), np.sin(np.radians(1))
    error = np.array([[cosine, -sine, 0, 0.14], [sine, cosine, 0, 0.14], [0, 0, 1, 0.03], [0, 0, 0, 1]])
    truths = np.linalg.inv(np.roll(poses, 1, axis=0)) @ poses
    files = []
    for i, truth in enumerate(truths):
        np.savetxt(folder / f"facade-guess-{i}.txt", truth @ error)
        files += [scans[i], scans[i - 1], folder / f"facade-guess-{i}.txt"]
    return files, truths


def lidar_pair(data: Path, folder: Path) -> tuple[list[Path], Poses]:
    """The same for small_gicp's own pair, which starts from no motion."""
    pair = data / "scan/small_gicp_pair"
    np.savetxt(folder / "identity.txt", np.eye(4))
    truth = np.loadtxt(pair / "T_target_source.txt")
    return [pair / "source.ply", pair / "target.ply", folder / "identity.txt"], truth[None]


def shuffled_sweeps(data: Path, count: int) -> list[Path]:
    return [data / f"scan/nclt_loop/s{10 * i}.pcd" for i in np.random.default_rng(0).permutation(count)]


def robot_sweeps(data: Path, folder: Path, count: int) -> list[Path]:
    """The first sweeps of the NCLT loop, and a file of their reference poses to start from."""
    loop = data / "scan/nclt_loop"
    poses = folder / f"nclt-{count}.txt"
    np.savetxt(poses, [np.loadtxt(loop / f"pose{10 * i}.txt").ravel() for i in range(count)])
    return [*(loop / f"s{10 * i}.pcd" for i in range(count)), poses]


def upright_lion(data: Path, folder: Path) -> Path:
    """Turned so that z is up, and stood on z = 0."""
    lines = (data / "map/heritage/lionstatue.obj").read_text(encoding="utf-8").splitlines()
    vertices = np.array([line.split()[1:4] for line in lines if line.startswith("v ")], float)[:, [2, 0, 1]]
    vertices[:, 2] -= vertices[:, 2].min()
    faces = [
        "f " + " ".join(word.split("/")[0] for word in line.split()[1:]) for line in lines if line.startswith("f ")
    ]
    file = folder / "lion.obj"
    file.write_text("\n".join([*(f"v {x:.6f} {y:.6f} {z:.6f}" for x, y, z in vertices), *faces, ""]), encoding="utf-8")
    return file


def street_scans(folder: Path, length_m: int) -> tuple[Path, Path]:
    """A street 30 m wide between walls 12 m high, with a scan every 6 m. Returns their folder and their poses."""
    scans, poses = folder / f"street-{length_m}", folder / f"street-{length_m}.txt"
    scans.mkdir(exist_ok=True)
    azimuth, elevation = np.meshgrid(
        np.radians(np.arange(0.1, 360, 0.4)), np.radians(np.arange(-60.1, 89, 0.4)), indexing="ij"
    )
    rays = np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1)
    rays = rays.reshape(-1, 3)
    rows = []
    for i, x_m in enumerate(range(3, length_m, 6)):
        station = np.array([x_m, 15 + 4 * np.sin(i), 1.6])
        ranges = (np.where(rays > 0, [length_m, 30, 12], 0) - station) / rays
        is_return = (ranges.min(axis=1) < 60) & ((ranges.argmin(axis=1) != 2) | (rays[:, 2] < 0))
        points = (rays * ranges.min(axis=1, keepdims=True))[is_return]
        np.pad(points, ((0, 0), (0, 1))).astype("<f4").tofile(scans / f"s{i:03}.bin")
        rows.append(np.column_stack([np.eye(3), station]).ravel())
    np.savetxt(poses, rows)
    return scans, poses


def messages_in(bag: Path) -> list[Any]:
    with AnyReader([bag]) as reader:
        return [reader.deserialize(data, connection.msgtype) for connection, _, data in reader.messages()]


def read_sweeps(bag: Path) -> list[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """Of a bag that Vestige recorded: the points, and their times if they have any."""
    sweeps = []
    for cloud in messages_in(bag):
        table = cloud.data.view("<f4").reshape(cloud.width, -1).astype(np.float64)
        times = [table[:, field.offset // 4].copy() for field in cloud.fields if field.name == "time"]
        sweeps.append((table[:, :3].copy(), times[0] if times else np.zeros(0)))
    return sweeps


def read_track(bag: Path, mount_m: Sequence[float]) -> NDArray[np.float64]:
    """Rows of seconds and the place of a point on the vehicle."""
    rows = []
    for message in messages_in(bag):
        stamp, pose = message.header.stamp, getattr(message.pose, "pose", message.pose)
        at, turn = pose.position, pose.orientation
        axis = np.array([turn.x, turn.y, turn.z])
        turned_m = mount_m + 2 * np.cross(axis, np.cross(axis, mount_m) + turn.w * np.array(mount_m))
        rows.append([stamp.sec + 1e-9 * stamp.nanosec, *(turned_m + np.array([at.x, at.y, at.z]))])
    return np.array(rows)
