"""Seeded jobs that tempt a registration to err: symmetric buildings, scans cut to windows, and things that moved."""

from dataclasses import dataclass

import numpy as np
import scans
from scans import Hall, pose

FAMILIES = ["facade", "room", "nave", "cloister", "corridor"]
WINDOWS_DEG = [360, 360, 270, 180, 180, 180, 120]


@dataclass
class Job:
    clouds: list
    truths: list  # None for a scan of another building.


def box_at(x, y, width, depth, height, floor=0.0):
    return [[x - width / 2, y - depth / 2, floor], [x + width / 2, y + depth / 2, floor + height]]


def furniture(random, half, count):
    """Cupboards, chests and tombs, half of them against a wall."""
    boxes = []
    for _ in range(count):
        size = random.uniform([0.5, 0.5, 0.8], [2, 2, 2.4])
        size[:2] = np.minimum(size[:2], 0.5 * half)
        at = random.uniform(-1, 1, 2) * (half - size[:2] / 2)
        if random.random() < 0.5 or half[1] < 2:
            at[1] = np.copysign(half[1] - size[1] / 2, at[1])
        boxes.append(box_at(*at, *size))
    return boxes


def room(random):
    half, height = random.uniform([4, 3], [8, 5]), random.uniform(2.8, 4.5)
    column = scans.columns_at(*(random.uniform(-0.6, 0.6, 2) * half)[:, None], 0.4)
    return Hall([[*-half, 0], [*half, height]], column + furniture(random, half, random.integers(2, 6)))


def nave(random):
    bays, bay = random.integers(4, 8), random.uniform(3.5, 5)
    half, height = np.array([bays * bay / 2, random.uniform(5, 8)]), random.uniform(7, 12)
    xs = bay * np.arange(1, bays) - half[0]
    columns = scans.columns_at(xs, [-0.5 * half[1], 0.5 * half[1]], random.uniform(0.5, 0.9), height + 1)
    pilasters = scans.columns_at(xs, [-half[1], half[1]], 0.6, height + 1) if random.random() < 0.5 else []
    altar = box_at(half[0] - 2, 0, 1.2, 2.4, 1.1)
    return Hall([[*-half, 0], [*half, height]], [*columns, *pilasters, altar, *furniture(random, half, bays)])


def cloister(random):
    bays, bay, walk = random.integers(4, 7), random.uniform(2.4, 3.2), random.uniform(2.5, 3.5)
    inner = bays * bay / 2
    half, height = np.full(2, inner + walk), random.uniform(3.5, 4.5)
    along = bay * np.arange(bays + 1) - inner
    ends = [-inner, inner]
    pillars = scans.columns_at(along, ends, 0.5, height) + scans.columns_at(ends, along[1:-1], 0.5, height)
    for side in (-1, 1):
        middle = side * (inner + walk / 2)
        pillars += [box_at(middle, 0, walk, 2 * half[0], 2, height), box_at(0, middle, 2 * half[0], walk, 2, height)]
    return Hall([[*-half, 0], [*half, 1e3]], pillars + furniture(random, half, 2 * bays))


def corridor(random):
    half, height = random.uniform([10, 1.1], [20, 1.8]), random.uniform(2.6, 3.6)
    xs = np.arange(-half[0], half[0], random.uniform(3, 5))
    pilasters = scans.columns_at(xs, [-half[1], half[1]], 0.4, height + 1)
    return Hall([[*-half, 0], [*half, height]], pilasters + furniture(random, half, len(xs)))


def free_place(random, hall, near=None, reach=7.0):
    while True:
        at = random.uniform(hall.room[0, :2] + 0.6, hall.room[1, :2] - 0.6)
        standing = hall.boxes[hall.boxes[:, 0, 2] < 2]
        is_clear = not np.all((standing[:, 0, :2] - 0.6 < at) & (at < standing[:, 1, :2] + 0.6), axis=1).any()
        if is_clear and (near is None or 1.2 < np.linalg.norm(at - near) < reach):
            return at


def beams_of(count, window_deg):
    """Evenly over the sphere above the tripod, as a spiral."""
    index = np.arange(count) + 0.5
    z, azimuth = 1 - 1.85 * index / count, (index * np.pi * (3 - np.sqrt(5)) + np.pi) % (2 * np.pi) - np.pi
    beams = np.column_stack([np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z])
    return beams[np.abs(azimuth) <= np.radians(window_deg) / 2].astype(np.float32)


def scan_of(random, hall, station, beams, is_busy, pane):
    """In a busy building each scan has its own people and door leaf. Glass answers only beams that meet it squarely."""
    boxes = list(hall.boxes)
    if is_busy:
        boxes += [box_at(*free_place(random, hall, station[:2, 3]), 0.45, 0.3, 1.75) for _ in range(random.integers(3))]
        if random.random() < 0.5:
            boxes.append(box_at(pane[0][0] - 1, hall.room[1, 1] - 0.45, 0.05, 0.9, 2.1))
    directions = beams @ station[:3, :3].T.astype(np.float32)
    reach = Hall(hall.room, boxes).cast(station[:3, 3], directions)
    if is_busy:
        on_glass = np.minimum(reach, Hall(hall.room, [pane]).cast(station[:3, 3], directions))
        reach = np.where(np.abs(directions[:, 1]) > 0.95, on_glass, reach)
    reach = reach + random.normal(0, 0.002, len(reach))
    return (beams * reach[:, None])[reach < 60]


def generated_job(random, family, count, has_stranger):
    make = {"room": room, "nave": nave, "cloister": cloister, "corridor": corridor}[family]
    hall = make(random)
    beam_count, window_deg = random.choice([22_000, 22_000, 120_000]), random.choice(WINDOWS_DEG)
    is_busy = random.random() < 0.35
    pane = box_at(random.uniform(-2, 2), hall.room[1, 1] - 0.4, 1.5, 0.02, 1.6, 0.6)
    job, at = Job([], []), None
    for index in range(count):
        is_stranger = has_stranger and index == count - 1
        if is_stranger:
            hall, at = make(random), None
        at = free_place(random, hall, at)
        station = pose((*at, random.uniform(1.3, 1.8)), random.uniform(0, 360))
        job.clouds.append(scan_of(random, hall, station, beams_of(beam_count, window_deg), is_busy, pane))
        job.truths.append(None if is_stranger else station)
    return job


def facade_job(random, count, folder):
    window_deg, is_sparse = random.choice(WINDOWS_DEG[1:]), random.random() < 0.3
    job = Job([], [])
    for index in random.choice(7, count, replace=False):
        points = scans.read_pcd(folder / f"s{index}.pcd")[0]
        turn = pose(yaw_deg=random.uniform(0, 360))
        points = scans.moved(turn, points[random.random(len(points)) < (0.3 if is_sparse else 1)])
        job.clouds.append(points[np.abs(np.degrees(np.arctan2(points[:, 1], points[:, 0]))) <= window_deg / 2])
        job.truths.append(np.loadtxt(folder / f"pose{index}.txt") @ np.linalg.inv(turn))
    return job


def job_of(seed, facade_folder):
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    count = 2 if random.random() < 0.8 else random.integers(3, 5)
    if family == "facade":
        return facade_job(random, count, facade_folder)
    return generated_job(random, family, count, has_stranger=random.random() < 0.1)


def write_job(job, folder):
    folder.mkdir(parents=True, exist_ok=True)
    return [scans.write_ply(folder / f"s{i}.ply", cloud) for i, cloud in enumerate(job.clouds)]


def judge(report, truths):
    """How many scans lie within 10 cm and half a degree of the truth, relative to the first placed; how many do not."""
    placed = [
        (np.array(scan["world_from_scan"]), truth)
        for scan, truth in zip(report["scans"], truths, strict=True)
        if scan["world_from_scan"]
    ]
    world, true_world = placed[0]
    right = sum(
        truth is not None
        and true_world is not None
        and np.all(
            np.less(scans.pose_error(np.linalg.inv(world) @ found, np.linalg.inv(true_world) @ truth), [0.1, 0.5])
        )
        for found, truth in placed[1:]
    )
    return int(right), len(placed) - 1 - int(right)
