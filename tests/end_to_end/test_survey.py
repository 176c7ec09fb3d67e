"""Small made-up sites."""

import numpy as np
import pytest
from formats import dome_lights, ptm_basis, read_json, read_ptm, relight, write_room
from PIL import Image
from rti_formats import least_squares, psnr_db, write_capture
from rti_scenes import painted_relief, photos_of, spiral_lights

SMALL = "camera: {width: 160}\nlights: {rows: 4}\n"
WALL = "  - {name: wall, box: {center: [6, 0, 3.5], size: [0.3, 2.4, 1.8]}}\n"
PHOTOS = "site: {mesh: room.ply}\ntargets: [{name: set, photos: set}]\n"
COEFFICIENTS = np.random.default_rng(1).uniform(-12, 12, (3, 5, 3, 6)).repeat(8, 0).repeat(8, 1) + np.eye(6)[5] * 120


@pytest.fixture
def survey(vestige, tmp_path):
    write_room(tmp_path / "room.ply")

    def run(text, *flags, out="out", exit_code=0):
        (tmp_path / "site.yaml").write_text(text)
        return vestige("survey", tmp_path / "site.yaml", "-o", tmp_path / out, *flags, exit_code=exit_code)

    return run


def write_photos(folder, suffix, save):
    """`save(levels, file)` stores one photo of COEFFICIENTS."""
    folder.mkdir(parents=True)
    rows = []
    for i, light in enumerate(dome_lights()):
        save(COEFFICIENTS @ ptm_basis(light), folder / f"p{i}{suffix}")
        rows.append(f"p{i}{suffix} {light[0]} {light[1]} {light[2]}\n")
    (folder / "set.lp").write_text(f"{len(rows)}\n" + "".join(rows))


def rgb(levels):
    return Image.fromarray(levels.round().astype(np.uint8))


def save_rgb(levels, file):
    rgb(levels).save(file, **({"quality": 100, "subsampling": 0} if file.suffix == ".jpg" else {}))


def save_grey_16(levels, file):
    Image.fromarray((levels[..., 0] * 257).round().astype(np.uint16)).save(file)


def save_turned(orientation, undo):
    def save(levels, file):
        exif = Image.Exif()
        exif[0x0112] = orientation
        rgb(levels).transpose(undo).save(file, exif=exif, quality=100, subsampling=0)

    return save


KINDS = {
    "jpeg": (".jpg", save_rgb),
    "png": (".png", save_rgb),
    "png with alpha": (".png", lambda levels, file: rgb(levels).convert("RGBA").save(file)),
    "tiff": (".tif", lambda levels, file: rgb(levels).save(file, compression="tiff_lzw")),
    "grey 16-bit png": (".png", save_grey_16),
    "grey 16-bit tiff": (".tif", save_grey_16),
    "orientation 3": (".jpg", save_turned(3, Image.Transpose.ROTATE_180)),
    "orientation 5": (".jpg", save_turned(5, Image.Transpose.TRANSPOSE)),
    "orientation 6": (".jpg", save_turned(6, Image.Transpose.ROTATE_90)),
    "orientation 8": (".jpg", save_turned(8, Image.Transpose.ROTATE_270)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_photos_of_every_kind_give_their_polynomial(survey, tmp_path, kind):
    write_photos(tmp_path / "set", *KINDS[kind])
    survey(PHOTOS)
    truth = COEFFICIENTS[:, :, :1] if "grey" in kind else COEFFICIENTS
    fitted = read_ptm(tmp_path / "out/targets/set/relight.ptm")
    assert np.abs(relight(fitted, (0.2, -0.3)) - relight(truth, (0.2, -0.3))).max() < 2


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_a_cut_off_photo_is_named(survey, tmp_path, suffix):
    write_photos(tmp_path / "set", suffix, save_rgb)
    photo = tmp_path / f"set/p3{suffix}"
    photo.write_bytes(photo.read_bytes()[:-40])
    assert f"p3{suffix}: is damaged or cut off" in survey(PHOTOS, exit_code=2).stderr
    assert not (tmp_path / "out").exists()


def test_a_photo_of_another_size_is_named(survey, tmp_path):
    write_photos(tmp_path / "set", ".png", save_rgb)
    Image.new("RGB", (9, 9)).save(tmp_path / "set/p3.png")
    assert "p3.png: differs in size: it is 9 x 9" in survey(PHOTOS, exit_code=2).stderr


def test_the_output_never_replaces_an_input(survey, tmp_path):
    write_photos(tmp_path / "set", ".png", save_rgb)
    survey(PHOTOS, out=".")
    result = survey(PHOTOS.replace("photos: set", "photos: targets/set/photos"), out=".", exit_code=2)
    assert "is an input, which the output would replace" in result.stderr
    assert len(list((tmp_path / "targets/set/photos").iterdir())) == 13


def test_an_unreachable_target_has_its_reason_and_the_others_finish(survey, tmp_path, open_page):
    name = "<img src=x onerror=alert(1)> & 'co'"
    far = f'  - {{name: "{name}", box: {{center: [90, 0, 3], size: [1, 1, 1]}}}}\n'
    result = survey(f"site: {{mesh: room.ply}}\n{SMALL}targets:\n{far}{WALL}", exit_code=1)
    assert f"target '{name}' was not reached: the target lies outside the map" in result.stderr
    failed, wall = read_json(tmp_path / "out/report.json")["targets"]
    assert (failed["status"], failed["photos"], failed["coverage"]) == ("failed", 0, 0)
    assert (wall["status"], wall["warnings"]) == ("done", [])
    assert (tmp_path / "out/targets/wall/relight.ptm").is_file()
    page = open_page(tmp_path / "out/report.html")
    assert page.locator("h2").first.inner_text().startswith(name)
    assert page.locator("img[src=x]").count() == 0


def test_capture_chooses_what_is_flown(survey, tmp_path):
    targets = "".join(WALL.replace("name: wall", f"name: {kind}, capture: [{kind}]") for kind in ("photo", "rti"))
    survey(f"site: {{mesh: room.ply}}\n{SMALL}targets:\n{targets}")
    photo, rti = read_json(tmp_path / "out/report.json")["targets"]
    assert (photo["lights_planned"], photo["relightable"], photo["photos"]) == (0, False, len(photo["views"]))
    assert rti["photos"] == rti["lights_reached"] >= 6


def test_the_seed_decides_the_output_and_the_threads_do_not(survey, tmp_path):
    runs = {"one": ["--threads", 1], "two": ["--threads", 2], "other": ["--seed", 1]}
    for out, flags in runs.items():
        survey(f"site: {{mesh: room.ply}}\n{SMALL}targets:\n{WALL}", *flags, out=out)
    for name in ["site.vmap", "targets/wall/relight.ptm", "targets/wall/normals.png", "targets/wall/index.html"]:
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    assert not np.array_equal(*(read_ptm(tmp_path / out / "targets/wall/relight.ptm") for out in ("one", "other")))


def test_a_site_in_utm_and_then_its_stored_map(survey, tmp_path):
    write_room(tmp_path / "utm.ply", offset=(465000, 5249000, 400))
    wall = WALL.replace("6, 0, 3.5", "465006, 5249000, 403.5")
    survey(f"site: {{mesh: utm.ply}}\n{SMALL}targets:\n{wall}")
    refused = survey(f"site: {{map: out/site.vmap}}\n{SMALL}targets:\n{wall}", out="again", exit_code=1)
    assert "does not tell free space from unseen" in refused.stderr
    assert "site.assume_free" in refused.stderr
    survey(f"site: {{map: out/site.vmap, assume_free: true}}\n{SMALL}targets:\n{wall}", out="again")
    assert (tmp_path / "out/site.vmap").read_bytes() == (tmp_path / "again/site.vmap").read_bytes()
    for out in ("out", "again"):
        (target,) = read_json(tmp_path / out / "report.json")["targets"]
        assert target["coverage"] > 0.98
        assert target["normal_error_deg"] < 2
        assert np.array(target["views"][0]["world_from_camera"])[:3, 3] == pytest.approx(
            (465002.7, 5249000, 403.5), abs=0.7
        )


def test_photos_are_aligned_when_asked(survey, tmp_path):
    lights = spiral_lights(12)
    photos = photos_of(*painted_relief(200, 150), lights)
    write_capture(tmp_path / "set", [photo[i % 5 :, i % 3 :][:140, :190] for i, photo in enumerate(photos)], lights)
    write_capture(tmp_path / "blank", np.full((12, 60, 60, 3), 99), lights)
    result = survey(PHOTOS.replace("set}", "set, align: true}, {name: blank, photos: blank, align: true}"), exit_code=1)
    assert "'blank' was not reached: only 0 of the 12 photos can be aligned" in result.stderr
    steady = least_squares(photos, lights, 6)(lights[0])[:140, :190]
    fitted = relight(read_ptm(tmp_path / "out/targets/set/relight.ptm"), lights[0])
    assert psnr_db(fitted[5:, 5:], steady[5:, 5:]) > 45
