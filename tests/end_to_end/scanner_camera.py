"""A simulated camera on a scanner, in a painted hall or before a chessboard."""

import numpy as np
import scans
from PIL import Image
from scans import Hall, pose

WIDTH, HEIGHT, FOCAL = 640, 480, 420.0
CENTER = np.array([325.0, 236.0])
K1, K2, P1, P2 = DISTORTION = [-0.22, 0.04, 0.002, -0.001]
LENS = f"width: {WIDTH}\nheight: {HEIGHT}\nfocal_px: [{FOCAL}, {FOCAL}]\n"
LENS += f"center_px: {CENTER.tolist()}\ndistortion: {DISTORTION}\n"
ALONG_X = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])
HALL = Hall([[-7, -4, 0], [7, 4, 4]], scans.columns_at([-3, 0, 3], [-1.8, 1.8], 0.5))


def distorted(x, y):
    r2 = x * x + y * y
    radial = 1 + K1 * r2 + K2 * r2 * r2
    return x * radial + 2 * P1 * x * y + P2 * (r2 + 2 * x * x), y * radial + 2 * P2 * x * y + P1 * (r2 + 2 * y * y)


def pixel_rays(samples=1):
    grid = np.meshgrid(
        *[
            ((np.arange(size * samples) + 0.5) / samples - 0.5 - middle) / FOCAL
            for size, middle in zip((WIDTH, HEIGHT), CENTER, strict=True)
        ]
    )
    rays = np.array(grid)
    for _ in range(25):
        rays += np.subtract(grid, distorted(*rays))
    return np.column_stack([rays[0].ravel(), rays[1].ravel(), np.ones(rays[0].size)])


def paint_of(points):
    """Red and green tell the place. Blue is left for the photo's number."""
    return np.column_stack(
        [128 + 120 * np.sin(points @ [2.0, 1.1, 0.4]), 128 + 120 * np.sin(points @ [-0.5, 1.5, 2.0])]
    )


def photograph(file, camera, blue):
    rays = pixel_rays() @ camera[:3, :3].T
    colors = paint_of(camera[:3, 3] + rays * HALL.cast(camera[:3, 3], rays)[:, None])
    Image.fromarray(
        np.uint8(np.column_stack([colors, np.full(len(rays), blue)]).round().reshape(HEIGHT, WIDTH, 3))
    ).save(file)


BOARD_PLACES = [
    ((2.0, 0.8, 0.4), 30, 5, 10),
    ((2.2, -0.9, -0.2), -28, -15, -20),
    ((1.7, 0, 0.1), 5, 30, 80),
    ((1.9, -0.6, 0.55), -10, -28, 170),
    ((2.1, 0.7, -0.3), -20, 20, 0),
]
BOARD_SIZE = np.array([1.0, 0.76])


def meet_board(board, origin, rays):
    """How far each ray goes to the board, infinite if it misses, and where on its plane."""
    start, along = scans.moved(np.linalg.inv(board), origin), rays @ board[:3, :3]
    reach = -start[2] / along[:, 2]
    at = start[:2] + along[:, :2] * reach[:, None]
    return np.where((reach > 0) & (np.abs(at) < BOARD_SIZE / 2).all(1), reach, np.inf), at


def write_pair(stem, board, camera, rays, seed):
    """A board of 8 x 5 inner corners on a pole, with a tilted scanner at the origin."""
    reach, at = meet_board(board, camera[:3, 3], rays @ camera[:3, :3].T)
    squares = np.floor(at / 0.1 + [4.5, 3])
    is_black = ((squares >= 0) & (squares < [9, 6])).all(1) & (squares.sum(1) % 2 == 0)
    grey = np.where(np.isinf(reach), 120, np.where(is_black, 25, 235)).reshape(HEIGHT, 2, WIDTH, 2).mean((1, 3))
    Image.fromarray(np.uint8(grey)).save(f"{stem}.png")
    tilt = pose(pitch_deg=12)
    foot = scans.moved(tilt @ board, np.array([0, 0, 0.06]))
    points = Hall([[-2, -3, -1.5], [5, 3, 2]], [[[*(foot[:2] - 0.02), -2], foot + 0.02]]).scan(tilt, 0.25, seed)
    points = points[points[:, 0] > np.abs(points[:, 1]) * 0.8]
    share = meet_board(board, np.zeros(3), points)[0]
    hit = share < 1
    points[hit] *= share[hit, None] * (1 + np.random.default_rng(seed).normal(0, 0.001, (hit.sum(), 1)))
    scans.write_ply(f"{stem}.ply", points)
