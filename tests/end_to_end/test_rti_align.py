"""A camera that hovers."""

import json

import numpy as np
import pytest
from formats import read_lp
from PIL import Image
from rti_formats import psnr_db, read_relightable, write_capture, write_lp
from rti_scenes import REAL_SETS, painted_relief, photos_of, spiral_lights

# From the first photo, from the best one, and between two shakes.
RESIDUALS_PX = {
    "synthrti-relief/Dome": (0.17, 0.09, 0.06),
    "icon": (0.25, 0.13, 0.06),
    "lion": (0.24, 0.18, 0.15),
    "realrti-coin": (0.50, 0.18, 0.08),
    "realrti-leaf": (1.06, 0.16, 0.05),
}


def shake(photos, seed, shift_px=4, turn_rad=0.01, stretch=0):
    """Returns the photos of a moving camera, and each one's true photo_from_first."""
    random = np.random.default_rng(seed)
    half = np.array(photos[0].size) / 2
    centred, pillow = np.eye(3), np.eye(3)
    centred[:2, 2], pillow[:2, 2] = half - 0.5, 0.5
    shaken, warps = [photos[0]], [np.eye(3)]
    for photo in photos[1:]:
        turn, zoom = random.normal(0, turn_rad), 1 + random.normal(0, stretch)
        warp = np.eye(3)
        warp[:2] = np.c_[
            zoom * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]),
            random.normal(0, shift_px, 2),
        ]
        warp[2, :2] = random.normal(0, stretch / half.max() / 2, 2)
        warps.append(centred @ warp @ np.linalg.inv(centred))
        inverse = pillow @ np.linalg.inv(warps[-1]) @ np.linalg.inv(pillow)
        shaken.append(
            photo.transform(photo.size, Image.PERSPECTIVE, (inverse / inverse[2, 2]).ravel()[:8], Image.BICUBIC)
        )
    return shaken, np.array(warps)


def distances_px(first, second, size):
    """For each pair of homographies, the mean over a grid on the photo."""
    grid = np.array(
        [(x * size[0], y * size[1], 1) for x in np.linspace(0.1, 0.9, 5) for y in np.linspace(0.1, 0.9, 5)]
    ).T
    first, second = first @ grid, second @ grid
    return np.linalg.norm(first[:, :2] / first[:, 2:] - second[:, :2] / second[:, 2:], axis=1).mean(axis=1)


def align(vestige, source, out, *flags):
    result = vestige("rti", "fit", source, "--align", "-o", out, "--json", *flags)
    photos = json.loads(result.stdout)["photos"]
    return np.array([photo["photo_from_first"] or np.full((3, 3), np.nan) for photo in photos]), result.stderr


def load(folder):
    files, lights = read_lp(folder / "dirs.lp")
    return [Image.open(file).convert("RGB") for file in files], lights


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name == "icon" else pytest.mark.large) for name in REAL_SETS]
)
def test_shaken_real_sets(vestige, data, tmp_path, name):
    """The real sets' own cameras crept, most after the first photo, and that counts against the first figure."""
    photos, lights = load(data / "rti" / name)
    size = photos[0].size
    shaken, truth = shake(photos, seed=1)
    found, _ = align(vestige, write_capture(tmp_path, shaken, lights, ".jpg", quality=95), tmp_path / "a.ptm")
    assert not np.isnan(found).any()
    left = np.linalg.inv(truth) @ found
    from_first_px = np.median(distances_px(found, truth, size)[1:])
    among_px = min(np.median(distances_px(left, origin[None], size)) for origin in left)
    again, other_truth = shake(photos, seed=2)
    other, _ = align(vestige, write_capture(tmp_path, again, lights, ".jpg", quality=95), tmp_path / "b.ptm")
    repeat_px = np.median(distances_px(left, np.linalg.inv(other_truth) @ other, size)[1:])
    print(f"{name}: {from_first_px:.2f} px from the first, {among_px:.2f} among all, {repeat_px:.2f} between shakes")
    assert np.all([from_first_px, among_px, repeat_px] <= 1.05 * np.array(RESIDUALS_PX[name]) + 0.015)


def test_the_first_photo_of_the_leaf_did_move(data):
    """Plain correlation, with the photos lit from either side of it. A shift faked by shadows would change sign."""
    photos = [np.log(np.mean(photo, axis=2) + 8) for photo in load(data / "rti/realrti-leaf")[0]]

    def shift_px(first, second):
        a, b = (np.diff(photos[i], axis=1) for i in (first, second))
        a, b = (np.tanh(steps / np.median(np.abs(steps[steps != 0]))) for steps in (a, b))
        left, middle, right = (np.mean(a * np.roll(b, -step, axis=1)) for step in (-1, 0, 1))
        return (right - left) / (2 * (max(left, middle, right) - min(left, middle, right)))

    shifts_px = [shift_px(0, 1), shift_px(0, 17), shift_px(1, 2), shift_px(2, 3)]
    print("leaf, in x:", np.round(shifts_px, 2))
    assert min(shifts_px[:2]) > 0.4 > 0.2 > max(np.abs(shifts_px[2:]))


@pytest.mark.parametrize("step", [pytest.param(1, marks=pytest.mark.large), 5])
@pytest.mark.parametrize("name", REAL_SETS)
def test_steady_photos_give_the_same_file(vestige, data, tmp_path, name, step):
    files, lights = read_lp(data / "rti" / name / "dirs.lp")
    source = write_lp(tmp_path / "a.lp", files[::step], lights[::step])
    align(vestige, source, tmp_path / "aligned.ptm")
    vestige("rti", "fit", source, "-o", tmp_path / "plain.ptm")
    assert (tmp_path / "aligned.ptm").read_bytes() == (tmp_path / "plain.ptm").read_bytes()


def plaque(width, height, count):
    lights = spiral_lights(count)
    return [
        Image.fromarray(photo.round().astype(np.uint8)) for photo in photos_of(*painted_relief(width, height), lights)
    ], lights


def test_large_photos_with_zoom_and_keystone_end_as_sharp_as_steady_ones(vestige, tmp_path):
    photos, lights = plaque(1500, 1000, 12)
    shaken, truth = shake(photos, seed=3, shift_px=25, turn_rad=0.02, stretch=0.005)
    found, _ = align(vestige, write_capture(tmp_path / "shaken", shaken, lights), tmp_path / "a.ptm")
    assert distances_px(found, truth, photos[0].size).max() < 0.1
    vestige("rti", "fit", write_capture(tmp_path / "steady", photos, lights), "-o", tmp_path / "b.ptm")
    aligned, steady = (read_relightable(tmp_path / file)((0.4, 0.3, 0.8)) for file in ("a.ptm", "b.ptm"))
    assert psnr_db(aligned[120:-120, 120:-120], steady[120:-120, 120:-120]) > 42
    assert psnr_db(aligned, steady) > 25


def test_one_knock_of_the_tripod_moves_only_that_photo(vestige, tmp_path):
    photos, lights = plaque(200, 150, 14)
    shaken, truth = shake([photos[0], photos[6]], seed=4)
    photos[6] = shaken[1]
    found, _ = align(vestige, write_capture(tmp_path, photos, lights), tmp_path / "a.ptm")
    assert (np.delete(found, 6, 0) == np.eye(3)).all()
    assert distances_px(found[6:7], truth[1:], photos[0].size) < 0.1


@pytest.mark.parametrize("unrest", [0, 1])
def test_photos_that_cannot_be_aligned_are_named_and_left_out(vestige, data, tmp_path, unrest):
    photos, lights = load(data / "rti/icon")
    shaken, truth = shake(photos[::3], seed=5, shift_px=4 * unrest, turn_rad=0.01 * unrest)
    size, strangers = photos[0].size, [4, 9, 15, 20]
    noise = Image.fromarray(np.random.default_rng(1).integers(0, 256, (*size[::-1], 3), np.uint8))
    coin = Image.open(data / "rti/realrti-coin/image30.jpg").resize(size)
    for i, photo in zip(strangers, [noise, coin, Image.new("RGB", size), photos[45].rotate(180)], strict=True):
        shaken[i] = photo
    found, warnings = align(vestige, write_capture(tmp_path, shaken, lights[::3]), tmp_path / "a.ptm")
    assert list(np.flatnonzero(np.isnan(found[:, 0, 0]))) == strangers
    assert all(f"photo{i}.png: it cannot be aligned" in warnings for i in strangers)
    assert np.nanmedian(distances_px(found, truth, size)) < 0.35


def test_blank_photos_are_no_result(vestige, tmp_path):
    source = write_capture(tmp_path, [np.full((60, 80, 3), 100 + i) for i in range(8)], spiral_lights(8))
    assert "without aligning" in vestige("rti", "fit", source, "--align", "-o", tmp_path / "a.ptm", exit_code=1).stderr
    assert not (tmp_path / "a.ptm").exists()
