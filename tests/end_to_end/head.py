"""A simulated sensor head with the five cameras of Kocmanova et al. It shares no code with the product."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import tifffile
from PIL import Image
from scans import pose

BOARD = (7, 5)
SQUARE_M = 0.1
WALL_M = 6.5
KELVIN_PER_COUNT = 0.04
RING_REFLECTANCE = 6.0


@dataclass
class Camera:
    name: str
    kind: str
    size: tuple
    fov_deg: float
    k1: float
    rig_from_camera: np.ndarray

    @property
    def focal(self):
        return self.size[0] / 2 / np.tan(np.radians(self.fov_deg) / 2)

    @property
    def center(self):
        return np.array(self.size) * (0.51, 0.485)

    @property
    def samples(self):
        """Each way in a pixel. A depth camera's pixel mixes what it covers."""
        return 3 if self.kind == "depth" else 1

    @cached_property
    def rays(self):
        axes = [(np.arange(n * self.samples, dtype=np.float32) + 0.5) / self.samples - 0.5 for n in self.size]
        seen = (np.stack(np.meshgrid(*axes)) - np.float32(self.center)[:, None, None]) / np.float32(self.focal)
        ideal = seen
        for _ in range(12):
            ideal = seen / (1 + np.float32(self.k1) * (ideal**2).sum(0))
        return np.concatenate([ideal, np.ones_like(ideal[:1])])

    def project(self, points):
        local = (points - self.rig_from_camera[:3, 3]) @ self.rig_from_camera[:3, :3]
        ideal = local[:, :2] / local[:, 2:]
        return self.center + self.focal * ideal * (1 + self.k1 * (ideal**2).sum(1, keepdims=True))


# scans.pose turns by yaw about z, pitch about y and roll about x.
CAMERAS = [
    Camera("left", "color", (1280, 960), 51, -0.15, pose()),
    Camera("right", "color", (1280, 960), 51, -0.14, pose((0.08, 0.001, 0), 0.3, -0.5, 0.2)),
    Camera("thermal_left", "thermal", (640, 512), 69, -0.1, pose((-0.04, -0.07, 0.01), -0.4, 0.8, 0.5)),
    Camera("thermal_right", "thermal", (640, 512), 69, -0.11, pose((0.12, -0.07, 0.01), 0.6, -0.3, -0.7)),
    Camera("tof", "depth", (176, 144), 69, -0.12, pose((0.04, 0.06, -0.01), 0.5, 0.4, -0.6)),
]


def range_error_m(true_m):
    return 0.04 - 0.015 * true_m


def step(distance_m, blur_m):
    return 0.5 + 0.5 * np.tanh(distance_m / blur_m)


def mix(share, one, other):
    return np.float32(one)[:, None] * share + np.float32(other)[:, None] * (1 - share)


# A flat thing is its pose, its reach, and a function that gives its cover and its red, green, blue, Celsius and
# reflectance at places on it.
def chessboard(rig_from_board):
    def paint(x, y, blur_m):
        half = (np.array(BOARD) + 1) * SQUARE_M / 2
        waves = [
            np.tanh(np.sin(np.pi * (v + h) / SQUARE_M) * SQUARE_M / np.pi / blur_m)
            for v, h in zip((x, y), half, strict=True)
        ]
        outside_m = np.maximum(abs(x) - half[0], abs(y) - half[1])
        dark = (0.5 + 0.5 * waves[0] * waves[1]) * step(-outside_m, blur_m)
        return step(0.07 - outside_m, blur_m), mix(dark, (30, 30, 30, 38, 0.15), (220, 220, 215, 27, 0.9))

    return rig_from_board, 0.7, paint


def target(rig_from_target, radius_m):
    def paint(x, y, blur_m):
        from_middle_m = np.hypot(x, y)
        ring = step(from_middle_m - 0.7 * radius_m, blur_m)
        return step(radius_m - from_middle_m, blur_m), mix(
            ring, (210, 35, 30, 55, RING_REFLECTANCE), (25, 25, 25, 55, 0.2)
        )

    return rig_from_target, radius_m + 0.1, paint


def wall_celsius(x):
    return 20 + 0.5 * x


def wall(z_m):
    def paint(x, y, blur_m):
        grey = 130 + 25 * np.sin(3 * x) * np.sin(2 * y)
        return 1.0, np.stack([grey, grey + 10, grey + 20, wall_celsius(x), grey / 200])

    return pose((0, 0, z_m)), np.inf, paint


def render(camera, things, random):
    """Returns the camera's pictures by folder. `things` go from far to near."""
    rays = camera.rays.reshape(3, -1)
    channels = {"color": slice(0, 3), "thermal": slice(3, 4), "depth": slice(4, 5)}[camera.kind]
    picture = np.zeros((channels.stop - channels.start, rays.shape[1]), np.float32)
    range_m = np.ones(rays.shape[1], np.float32)
    blur_px = {"color": 0.8, "thermal": 1.6, "depth": 0.25}[camera.kind]
    for rig_from_thing, reach_m, paint in things:
        from_camera = np.float32(np.linalg.inv(rig_from_thing) @ camera.rig_from_camera)
        directions = from_camera[:3, :3] @ rays
        z_m = -from_camera[2, 3] / directions[2]
        x, y = from_camera[:2, 3:] + directions[:2] * z_m
        near = slice(None) if np.isinf(reach_m) else np.flatnonzero(x * x + y * y < reach_m**2)
        cover, values = paint(x[near], y[near], z_m[near] * np.float32(blur_px / camera.focal))
        picture[:, near] += cover * (values[channels] - picture[:, near])
        if camera.kind == "depth":
            range_m[near] = np.where(cover > 0.5, z_m[near] * np.linalg.norm(rays[:, near], axis=0), range_m[near])

    width, height = camera.size
    if camera.kind == "color":
        noisy = picture.T.reshape(height, width, 3) + 2 * random.standard_normal((height, width, 1), np.float32)
        return {camera.name: noisy.round().clip(0, 255).astype(np.uint8)}
    if camera.kind == "thermal":
        kelvin = picture.reshape(height, width) + 273.15 + random.normal(0, 0.05, (height, width))
        return {camera.name: (kelvin / KELVIN_PER_COUNT).round().astype(np.uint16)}

    def pooled(values):
        return values.reshape(height, 3, width, 3).mean((1, 3))

    light = picture[0] / range_m**2
    true_m = pooled(light * range_m) / pooled(light)
    reading_m = true_m + range_error_m(true_m) + random.normal(0, 0.008, true_m.shape)
    reading_m[pooled(picture[0]) > RING_REFLECTANCE / 2] = 0
    amplitude = 8000 * pooled(light) * random.normal(1, 0.01, true_m.shape)
    return {
        camera.name: (reading_m * 1000).round().astype(np.uint16),
        "amplitude": amplitude.clip(0, 65535).astype(np.uint16),
    }


def record(folder, frame, things, cameras=CAMERAS):
    random = np.random.default_rng(frame)
    for camera in cameras:
        for name, picture in render(camera, things, random).items():
            (folder / name).mkdir(parents=True, exist_ok=True)
            if camera.kind == "thermal":
                tifffile.imwrite(folder / name / f"{frame:03}.tiff", picture)
            elif camera.kind == "color":
                Image.fromarray(picture).save(folder / name / f"{frame:03}.jpg", quality=95)
            else:
                Image.fromarray(picture).save(folder / name / f"{frame:03}.png")


def record_boards(folder):
    random = np.random.default_rng(1)
    places = [
        (x, y, z) for z, side in [(1.35, 0.09), (2.0, 0.2)] for x in (-side, side) for y in (-side / 1.6, side / 1.6)
    ]
    places += [(0, 0, 2.7), (0.02, 0, 1.2)]
    wide = [(x, y, 1.7) for x in (-0.3, 0.3) for y in (-0.24, 0.24)]  # Past what the colour cameras see.
    for frame, (x, y, z) in enumerate(places + wide):
        board = pose((0.04 + x * z, y * z, z), random.uniform(-12, 12), *random.uniform(-28, 28, 2))
        record(folder, frame, [wall(WALL_M), chessboard(board)], CAMERAS[2 * (frame >= len(places)) :])
