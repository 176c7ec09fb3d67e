"""Poses, point files and an analytic scanner for the tests of `vestige scan`. They share no code with the product."""

import json
from pathlib import Path

import numpy as np

PLY_TYPES = {"float": "<f4", "double": "<f8", "uchar": "u1", "char": "i1"}
PLY_TYPES |= {"ushort": "<u2", "short": "<i2", "uint": "<u4", "int": "<i4"}


def pose(position=(0, 0, 0), yaw_deg=0.0, pitch_deg=0.0, roll_deg=0.0):
    matrix = np.eye(4)
    for (i, j), angle in zip([(0, 1), (2, 0), (1, 2)], np.radians([yaw_deg, pitch_deg, roll_deg]), strict=True):
        turn = np.eye(4)
        turn[[i, i, j, j], [i, j, i, j]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        matrix = matrix @ turn
    matrix[:3, 3] = position
    return matrix


def moved(matrix, points):
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def pose_error(found, truth):
    """In metres and degrees."""
    found = np.array(found)
    turn = np.linalg.norm(found[:3, :3] - truth[:3, :3]) / np.sqrt(8)
    return np.linalg.norm(found[:3, 3] - truth[:3, 3]), np.degrees(2 * np.arcsin(min(turn, 1)))


def worst_error(report, truths):
    """Of a register report, in the first scan's frame."""
    pairs = zip(report["scans"], truths, strict=True)
    return np.max(
        [pose_error(scan["world_from_scan"], np.linalg.inv(truths[0]) @ truth) for scan, truth in pairs], axis=0
    )


def rms_after_rigid_fit(found, truth):
    found, truth = found - found.mean(0), truth - truth.mean(0)
    u, _, vt = np.linalg.svd(found.T @ truth)
    rotation = u @ np.diag([1, 1, np.linalg.det(u @ vt)]) @ vt
    return np.sqrt(((found @ rotation - truth) ** 2).sum(1).mean())


def write_ply(file, points, intensity=None, colors=None, kind="float"):
    columns = [(name, kind, points[:, i]) for i, name in enumerate("xyz")]
    if intensity is not None:
        columns.append(("intensity", "float", intensity))
    if colors is not None:
        columns += [(name, "uchar", colors[:, i]) for i, name in enumerate(["red", "green", "blue"])]
    records = np.empty(len(points), [(name, PLY_TYPES[kind]) for name, kind, _ in columns])
    for name, _, values in columns:
        records[name] = values
    properties = "".join(f"property {kind} {name}\n" for name, kind, _ in columns)
    with open(file, "wb") as out:
        out.write(
            f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{properties}end_header\n".encode()
        )
        records.tofile(out)
    return file


def unpack(records):
    """The points, intensity and colours of a table with named columns; None for what it lacks."""
    names = records.dtype.names
    return (
        np.column_stack([records[axis] for axis in "xyz"]).astype(float),
        records["intensity"] if "intensity" in names else None,
        np.column_stack([records[name] for name in ["red", "green", "blue"]]) if "red" in names else None,
    )


def read_ply(file):
    header, body = Path(file).read_bytes().split(b"end_header\n", 1)
    lines = [line.split() for line in header.decode().splitlines()]
    fields = [(line[2].removeprefix("scalar_"), PLY_TYPES[line[1]]) for line in lines if line[0] == "property"]
    return unpack(np.frombuffer(body, fields, next(int(line[2]) for line in lines if line[0] == "element")))


def read_pcd(file):
    header, body = Path(file).read_bytes().split(b"DATA binary\n", 1)
    entries = {line.split()[0]: line.split()[1:] for line in header.decode().splitlines()}
    fields = [
        (name, "<u4" if name == "rgb" else f"<f{size}")
        for name, size in zip(entries["FIELDS"], entries["SIZE"], strict=True)
    ]
    records = np.frombuffer(body, fields, int(entries["POINTS"][0]))
    colors = (records["rgb"][:, None] >> [16, 8, 0]) & 255 if "rgb" in entries["FIELDS"] else None
    return *unpack(records)[:2], colors


def register(vestige, output, *arguments, exit_code=0):
    vestige("scan", "register", *arguments, "-o", output, exit_code=exit_code)
    return json.loads((output / "poses.json").read_text())


class Hall:
    """The inside of a box, with boxes standing in it. Each is its lowest and its highest corner."""

    def __init__(self, room, boxes=()):
        self.room = np.array(room, float)
        self.boxes = np.array(boxes, float).reshape(-1, 2, 3)

    def cast(self, origin, directions):
        """How far each ray goes, in lengths of its direction."""
        with np.errstate(divide="ignore", invalid="ignore"):
            inverse = 1 / np.ascontiguousarray(directions.T)

            def crossings(box):
                low, high = (box - origin)[:, :, None].astype(inverse.dtype) * inverse
                return np.minimum(low, high).max(0), np.maximum(low, high).min(0)

            reach = crossings(self.room)[1]
            for box in self.boxes:
                entry, leaving = crossings(box)
                reach = np.where((entry > 0) & (entry < leaving) & (entry < reach), entry, reach)
        return reach

    def scan(self, station, step_deg=0.8, seed=0, noise_m=0.002, max_range_m=np.inf):
        azimuth, elevation = np.meshgrid(
            np.radians(np.arange(0.01, 360, step_deg)), np.radians(np.arange(-60, 90, step_deg)), indexing="ij"
        )
        beams = np.stack(
            [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1
        ).reshape(-1, 3)
        reach = self.cast(station[:3, 3], beams @ station[:3, :3].T)
        reach += np.random.default_rng(seed).normal(0, noise_m, len(reach))
        return (beams * reach[:, None])[reach < max_range_m]

    def write_scans(self, folder, stations, **options):
        folder.mkdir(exist_ok=True)
        return [
            write_ply(folder / f"s{i}.ply", self.scan(station, seed=i, **options)) for i, station in enumerate(stations)
        ]


def columns_at(xs, ys, width=0.6, height=6):
    return [[[x - width / 2, y - width / 2, -1], [x + width / 2, y + width / 2, height]] for x in xs for y in ys]


def blotches(points, size_m):
    """A pattern that never repeats: a grey for each cube of `size_m`, at two scales."""

    def level(size):
        return np.sin(np.floor(points / size + 0.37) @ [12.9898, 78.233, 37.719]) * 43758.5453 % 1

    return 0.6 * level(size_m) + 0.4 * level(2.3 * size_m)
