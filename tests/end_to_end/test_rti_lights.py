"""Lights from .lp files, mirror balls and lamp logs."""

import json
import shutil

import numpy as np
import pytest
from formats import read_lp
from PIL import Image
from rti_formats import angles_deg, psnr_db, read_normals, read_relightable, write_capture
from rti_scenes import painted_relief, photos_of, spiral_lights, srgb

LIGHTS = spiral_lights(12)


def pairing(vestige, tmp_path, *source):
    report = json.loads(vestige("rti", "fit", *source, "-o", tmp_path / "out/a.ptm", "--json").stdout)
    return {photo["file"].rsplit("/", 1)[1]: photo["light"] for photo in report["photos"]}, report["warnings"]


def rows_of(name, separator=" "):
    return [separator.join([name.format(i), *(f"{value:.9f}" for value in LIGHTS[i])]) for i in reversed(range(12))]


DIALECTS = {
    "RTIBuilder": ("12\n" + "\n".join(rows_of(r"C:\Users\Zoë\my coin\jpeg-exports\coin {}.jpg"))).encode("cp1252"),
    "PTMfitter": ("12\r\n" + "\r\n".join(rows_of("../JPEG-Exports/COIN {}.tga", "\t")) + "\r\n").encode(),
    "Notepad": ("12  \r\n\r\n" + " \r\n\r\n".join(rows_of("jpeg-exports/Coin {}.JPG"))).encode("utf-16"),
    "spreadsheet": ("12;;;\n" + "\n".join(rows_of("/home/a/jpeg-exports/coin {}", ";")).replace(".", ",")).encode(
        "utf-8-sig"
    ),
}


@pytest.fixture
def folder(tmp_path):
    write_capture(tmp_path / "jpeg-exports", photos_of(*painted_relief(24, 16), LIGHTS), LIGHTS, ".jpg").unlink()
    for i in range(12):
        (tmp_path / f"jpeg-exports/photo{i}.jpg").rename(tmp_path / f"jpeg-exports/coin {i}.jpg")
    return tmp_path / "jpeg-exports"


@pytest.mark.parametrize("place", ["jpeg-exports", "assembly-files", "."])
@pytest.mark.parametrize("dialect", DIALECTS)
def test_names_decide_the_pairing(vestige, folder, tmp_path, dialect, place):
    (tmp_path / place).mkdir(exist_ok=True)
    (tmp_path / place / "coin.LP").write_bytes(DIALECTS[dialect])
    lights, warnings = pairing(vestige, tmp_path, tmp_path / place)
    assert np.allclose([lights[f"coin {i}.jpg"] for i in range(12)], LIGHTS)
    assert not warnings


@pytest.mark.parametrize("name", ["", "dome_{:03}.jpg "])
def test_a_domes_file_pairs_in_natural_order(vestige, folder, tmp_path, name):
    (tmp_path / "dome.lp").write_text(
        "".join(f"{name.format(i)}{2 * x} {2 * y} {2 * z}\n" for i, (x, y, z) in enumerate(LIGHTS))
    )
    lights, warnings = pairing(vestige, tmp_path, folder, "--lights", tmp_path / "dome.lp")
    assert np.allclose([lights[f"coin {i}.jpg"] for i in range(12)], LIGHTS)
    assert len(warnings) == bool(name)


@pytest.mark.parametrize(
    ("name", "photos"),
    [("cceh/dome1", 60), ("realrti-item4/dirs", 0), ("realrti-item11/dirs", 0), ("realrti-item12/dirs", 47)],
)
def test_real_light_files(vestige, data, tmp_path, name, photos):
    shutil.copyfile(data / f"rti/lp-files/{name}.lp", tmp_path / "a.lp")
    rows = [fields for line in (tmp_path / "a.lp").read_text().splitlines() if len(fields := line.split()) > 2]
    kept = {
        row[0] if len(row) == 4 else f"{i}.png": np.array(row[-3:], float)
        for i, row in enumerate(rows[: photos or None])
    }
    for file in kept:
        Image.new("L", (4, 4), 99).save(tmp_path / file)
    lights, warnings = pairing(vestige, tmp_path, tmp_path)
    assert angles_deg(np.array([lights[file] for file in kept]), np.array(list(kept.values()))).max() < 1e-6
    assert any("is missing" in warning for warning in warnings) == (photos == 47)


@pytest.mark.parametrize("help_given", ["nothing", "no reference photo", "the ball"])
@pytest.mark.parametrize("probe", [1, 2])
def test_lights_from_balls_with_streaks_and_a_second_reflection(vestige, data, tmp_path, probe, help_given):
    folder = data / f"rti/psbox-spheres/LightProbe-{probe}"
    x, y, radius = np.loadtxt(folder / "circle_data.txt")
    ball = f"{x - 1},{Image.open(folder / 'ref.JPG').height - y},{radius}"
    flags = {"nothing": [], "no reference photo": ["--exclude", "ref"], "the ball": ["--ball", ball]}[help_given]
    vestige("rti", "lights", folder, "-o", tmp_path / "a.lp", *flags)
    files, lights = read_lp(tmp_path / "a.lp")
    assert [file.resolve() for file in files[:12]] == sorted(folder.glob("Image_*"))
    worst_deg = angles_deg(lights[:12], np.loadtxt(folder / "light_directions.txt").T).max()
    print(f"probe {probe}, given {help_given}: at most {worst_deg:.2f} degrees")
    assert worst_deg < (0.55 if help_given == "the ball" else 0.85)
    marks = (np.array(Image.open(tmp_path / "a.highlights.png")) == (255, 40, 70)).all(axis=2)
    assert marks.sum() > 12 * 50


def test_a_mask_among_the_photos_is_named_and_left_out(vestige, data, tmp_path):
    result = vestige("rti", "lights", data / "rti/psm-spheres/chrome", "-o", tmp_path / "a.lp")
    files, lights = read_lp(tmp_path / "a.lp")
    assert "chrome.mask.png" in result.stderr
    assert [file.name for file in files] == [f"chrome.{i}.png" for i in range(12)]
    assert angles_deg(lights[0], np.array([0.496, 0.466, 0.732])) < 0.5


def test_a_small_ball_off_the_axis_beside_a_matte_one_and_a_coin(vestige, data, tmp_path):
    width, height, fov_deg = 1400, 1000, 30
    rows, columns = np.mgrid[:height, :width]
    rays = np.stack(
        [columns - (width - 1) / 2, (height - 1) / 2 - rows, 0 * rows - width / 2 / np.tan(np.radians(fov_deg / 2))], 2
    )
    rays /= np.linalg.norm(rays, axis=2, keepdims=True)
    files, lights = read_lp(data / "rti/realrti-coin/dirs.lp")
    files, lights = files[12::3], lights[12::3]
    photos = np.array([Image.open(file).resize((width, height), Image.BICUBIC) for file in files])
    photos[:, 30:365, 530:862] = [Image.open(file) for file in files]
    for center, glossy in [((0.23, -0.15, -1), True), ((-0.23, -0.15, -1), False)]:
        along = rays @ center
        depth = 0.017**2 - np.dot(center, center) + along**2
        hit = depth > 0
        normals = (rays[hit] * (along[hit] - np.sqrt(depth[hit]))[:, None] - center) / 0.017
        mirrored = rays[hit] - 2 * np.sum(rays[hit] * normals, 1, keepdims=True) * normals
        for photo, light in zip(photos, lights, strict=True):
            shine = 0.002 + 3 * np.exp(400 * (mirrored @ light - 1)) if glossy else 0.7 * (normals @ light)
            photo[hit] = 255 * srgb(shine)[:, None]
    write_capture(tmp_path, photos, lights, ".jpg", quality=92)
    vestige("rti", "lights", tmp_path, "-o", tmp_path / "found.lp", "--fov-deg", fov_deg)
    assert angles_deg(read_lp(tmp_path / "found.lp")[1], lights).max() < 1
    vestige("rti", "lights", tmp_path, "-o", tmp_path / "found.lp")
    assert angles_deg(read_lp(tmp_path / "found.lp")[1], lights).mean() > 5


@pytest.mark.parametrize("name", ["realrti-coin", "realrti-leaf", "icon", "psm-spheres/gray"])
def test_no_ball_is_no_result(vestige, data, tmp_path, name):
    assert "--ball X,Y,R" in vestige("rti", "lights", data / "rti" / name, "-o", tmp_path / "a.lp", exit_code=1).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("basis", "suffix"), [("ptm", ".ptm"), ("lptm", ".ptm"), ("hsh", ".rti")])
def test_logged_lamps_beat_one_direction_for_each_photo_on_a_simulated_wall(vestige, tmp_path, basis, suffix):
    """A wall of 2.2 x 1.5 m, turned a little, 3 m from a camera in UTM coordinates, with the lamp about 2 m from it."""
    width, height, directions = 150, 100, spiral_lights(36, 0.35)
    normals, albedo = painted_relief(width, height)
    rows, columns = np.mgrid[:height, :width]
    rays = np.stack(
        [columns - (width - 1) / 2, (height - 1) / 2 - rows, 0 * rows - width / 2 / np.tan(np.radians(20))], 2
    )
    center, facing = np.array([0, 0, -3.0]), np.array([0.1, 0.05, 1])
    points = rays * (center @ facing / (rays @ facing))[..., None]
    lamps = center + directions * np.random.default_rng(1).uniform(1.8, 2.2, (36, 1))
    powers = np.random.default_rng(2).uniform(0.8, 1.2, 36)
    powers /= np.exp(np.log(powers / np.sum((lamps - center) ** 2, 1)).mean())
    shading = [
        power * np.sum(normals * (lamp - points), 2) / np.linalg.norm(lamp - points, axis=2) ** 3
        for lamp, power in zip(lamps, powers, strict=True)
    ]
    write_capture(tmp_path, [255 * srgb(0.5 * albedo * lit[..., None]) for lit in shading], directions).unlink()

    world_from_lights, origin = np.array([[0, 0, -1], [-1, 0, 0], [0, 1, 0]]), np.array([500000, 5400000, 300])
    pose = np.eye(4)
    pose[:3] = np.c_[world_from_lights * (1, -1, -1), origin]
    log = {
        "camera": {"fov_deg": 40, "world_from_camera": pose.tolist()},
        "target": {
            "center": (origin + world_from_lights @ center).tolist(),
            "normal": (world_from_lights @ facing).tolist(),
        },
        "photos": [
            {"file": f"photo{i}.png", "lamp": (origin + world_from_lights @ lamps[i]).tolist(), "power": powers[i]}
            for i in range(36)
        ],
    }
    (tmp_path / "lamps.json").write_text(json.dumps(log))
    vestige("rti", "lights", tmp_path / "lamps.json", "-o", tmp_path / "one.lp")
    assert angles_deg(read_lp(tmp_path / "one.lp")[1], directions).max() < 1e-4

    figures = {}
    unseen = spiral_lights(7, 0.5) * (1, -1, 1)
    for source in ("lamps.json", "one.lp"):
        out = tmp_path / "out"
        vestige(
            "rti",
            "fit",
            tmp_path / source,
            "--basis",
            basis,
            "-o",
            out / f"a{suffix}",
            "--normals",
            out / "n.png",
            "--crop",
            "6,4,140,90",
        )
        image = read_relightable(out / f"a{suffix}")
        truths = [photo[4:94, 6:146] for photo in photos_of(normals, 0.5 * albedo, unseen)]
        relit_db = np.mean([psnr_db(image(light), truth) for light, truth in zip(unseen, truths, strict=True)])
        figures[source] = relit_db, angles_deg(read_normals(out / "n.png"), normals[4:94, 6:146]).mean()
        print(f"{basis} from {source}: {relit_db:.1f} dB, normals {figures[source][1]:.2f} degrees")
    assert figures["lamps.json"][0] > figures["one.lp"][0] + 8
    assert figures["lamps.json"][0] > (43.9 if basis == "hsh" else 35.5)
    assert figures["lamps.json"][1] < 0.1 < 32 < figures["one.lp"][1]
