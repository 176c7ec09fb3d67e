"""A car's stereo camera in a ring of streets, traced here and not by the simulator, and saved in KITTI's layout."""

import functools

import numpy as np
from PIL import Image, ImageDraw

WIDTH, HEIGHT, FOCAL, CENTER, BASELINE = 1241, 376, 718.856, (607.1928, 185.2157), 0.5372
SIDE, TEXEL_M = 4096, 0.04
# The road's middle is a rounded rectangle with these half sides. The block lies within it, and walls stand round it.
HALF_M, BEND_M, ROAD_M = np.array([40, 22]), 10, 8


@functools.cache
def flakes():
    random = np.random.default_rng(0)
    picture = Image.new("L", (SIDE, SIDE), 128)
    draw = ImageDraw.Draw(picture)
    for size in np.sort(random.uniform(1 / 120**2, 1 / 4**2, 90_000) ** -0.5)[::-1]:
        draw.polygon(
            (random.uniform(0, SIDE, 2) + size * random.normal(size=(3, 2))).ravel().tolist(),
            int(random.integers(50, 210)),
        )
    return picture


def pose_at(done_m):
    """world_from_camera, anticlockwise from the start of the southern street. The car pitches and rolls a little."""
    lengths = 2 * (HALF_M - BEND_M)
    place, heading, left_m = np.array([BEND_M - HALF_M[0], -HALF_M[1]], float), 0.0, done_m
    for side in range(99):
        ahead, inward = np.array([np.cos(heading), np.sin(heading)]), np.array([-np.sin(heading), np.cos(heading)])
        straight_m = min(left_m, lengths[side % 2])
        turn = min((left_m - straight_m) / BEND_M, np.pi / 2)
        place = place + ahead * (straight_m + BEND_M * np.sin(turn)) + inward * BEND_M * (1 - np.cos(turn))
        heading, left_m = heading + turn, left_m - straight_m - turn * BEND_M
    pitch, roll = 0.012 * np.sin(done_m / 2), 0.01 * np.sin(done_m / 3.3)
    forward = np.array([np.cos(heading) * np.cos(pitch), np.sin(heading) * np.cos(pitch), np.sin(pitch)])
    level = np.array([np.sin(heading), -np.cos(heading), 0])
    right = level * np.cos(roll) + np.cross(forward, level) * np.sin(roll)
    return np.r_[np.column_stack([right, np.cross(forward, right), forward, [*place, 1.65]]), [[0, 0, 0, 1]]]


def halvings(texture):
    """The texels of all levels, and where each level starts."""
    levels = [np.asarray(texture.reduce(1 << level), np.float32).ravel() for level in range(6)]
    return np.concatenate(levels), np.cumsum([0] + [len(one) for one in levels])


def render(levels, pose, directions, focal_px):
    rays = (pose[:3, :3] @ directions.reshape(3, -1)).astype(np.float32) + np.float32(1e-9)
    eye, half = pose[:3, 3:].astype(np.float32), HALF_M[:, None].astype(np.float32)
    depths = np.r_[
        (np.sign(rays[:2]) * (half + ROAD_M) - eye[:2]) / rays[:2], np.where(rays[2:] < 0, -eye[2:] / rays[2:], 1e4)
    ]
    enters, leaves = ((side * np.sign(rays[:2]) * (half - ROAD_M) - eye[:2]) / rays[:2] for side in (-1, 1))
    hits_block = (enters.max(0) < leaves.min(0)) & (enters.max(0) > 0)
    depths[:2] = np.where(hits_block & (enters == enters.max(0)), enters, depths[:2])
    axis, depth = depths.argmin(0), depths.min(0)
    at = eye + rays * depth
    u = np.where(axis == 0, at[1], at[0]) / TEXEL_M
    v = np.choose(axis, [at[2] + 1.7 * at[0], at[2] + 2.9 * at[1] + 50, at[1]]) / TEXEL_M
    slant = np.abs(np.choose(axis, rays))
    level = np.clip(np.log2(depth / focal_px / TEXEL_M / slant**0.7), 0, 5).round().astype(np.int32)
    texels, starts = levels
    side, scale = SIDE >> level, np.ldexp(np.float32(1), -level)
    u, v = u * scale - 0.5, v * scale - 0.5
    column, row = np.floor(u).astype(np.int32), np.floor(v).astype(np.int32)
    grey = sum(
        texels[starts[level] + ((row + j) & (side - 1)) * side + ((column + i) & (side - 1))]
        * (1 - np.abs(u - column - i))
        * (1 - np.abs(v - row - j))
        for i in (0, 1)
        for j in (0, 1)
    )
    return np.where(at[2] > 9, 240, grey).reshape(directions.shape[1:])


def write_drive(folder, distances_m):
    """A frame at each distance along the road, a tenth of a second apart. The two cameras differ in gain."""
    random = np.random.default_rng(1)
    levels = halvings(flakes())
    x, y = np.meshgrid((np.arange(WIDTH) - CENTER[0]) / FOCAL, (np.arange(HEIGHT) - CENTER[1]) / FOCAL)
    directions = np.array([x, y, np.ones_like(x)])
    poses = [pose_at(done_m) for done_m in distances_m]
    calibration = ""
    for side in (0, 1):
        (folder / f"image_{side}").mkdir(parents=True)
        shift = np.eye(4)
        shift[0, 3] = side * BASELINE
        for number, pose in enumerate(poses):
            grey = render(levels, pose @ shift, directions, FOCAL) * (
                1 - 0.1 * side + 0.1 * np.sin(number / 4)
            ) + random.normal(0, 1.5, (HEIGHT, WIDTH))
            Image.fromarray(grey.clip(0, 255).astype(np.uint8)).save(
                folder / f"image_{side}/{number:06}.png", compress_level=1
            )
        row = [FOCAL, 0, CENTER[0], -FOCAL * BASELINE * side, 0, FOCAL, CENTER[1], 0, 0, 0, 1, 0]
        calibration += f"P{side}: " + " ".join(f"{value:.12e}" for value in row) + "\n"
    (folder / "calib.txt").write_text(calibration)
    np.savetxt(folder / "times.txt", np.arange(len(poses)) / 10, "%.6e")
    np.savetxt(folder / "poses.txt", [(np.linalg.inv(poses[0]) @ pose)[:3].ravel() for pose in poses], "%.6e")
    return folder
