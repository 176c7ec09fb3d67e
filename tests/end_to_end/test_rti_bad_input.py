"""Each gets exit 2, its cause, and no output."""

import json
import struct

import numpy as np
import pytest
from PIL import Image
from rti_formats import write_capture, write_lp
from rti_scenes import painted_relief, photos_of, spiral_lights

LIGHTS = spiral_lights(12)
NAMES = [f"photo{i}.jpg" for i in range(12)]


@pytest.fixture
def folder(tmp_path):
    return write_capture(tmp_path / "set", photos_of(*painted_relief(), LIGHTS), LIGHTS, ".jpg").parent


@pytest.fixture
def refusal(vestige, tmp_path):
    def run(*arguments):
        def files():
            return {file: file.is_file() and file.read_bytes() for file in tmp_path.rglob("*")}

        before = files()
        result = vestige("rti", *arguments, "--json", exit_code=2)
        assert files() == before
        assert result.stderr == f"vestige: {json.loads(result.stdout)['error']}\n"
        return result.stderr

    return run


@pytest.fixture
def fit_refusal(refusal, folder, tmp_path):
    return lambda *flags: refusal(
        "fit", folder, "-o", tmp_path / "new/a.ptm", "--normals", tmp_path / "new/n.png", *flags
    )


def test_too_few_photos(fit_refusal, folder):
    write_lp(folder / "lights.lp", NAMES[:5], spiral_lights(5))
    assert "at least 6 photos, and there are 5; HSH with 4 terms would work (--basis hsh4)" in fit_refusal()


@pytest.mark.parametrize("shape", ["ring", "line"])
def test_lights_that_cannot_fix_the_basis(fit_refusal, folder, shape):
    t = np.linspace(0.3, 2.8, 12)
    curves = {
        "ring": [0.6 * np.cos(2.3 * t), 0.6 * np.sin(2.3 * t), 0.8 + 0 * t],
        "line": [np.cos(t), 0 * t, np.sin(t)],
    }
    write_lp(folder / "lights.lp", NAMES, np.round(curves[shape], 2).T)
    assert all(words in fit_refusal() for words in (shape, "lights.lp", "--basis", "would work"))


def test_lights_behind_the_target(fit_refusal, folder):
    write_lp(folder / "lights.lp", NAMES, -LIGHTS)
    assert "behind the target" in fit_refusal()


@pytest.mark.parametrize("name", ["photo0.jpg", "photo7.jpg"])
def test_a_photo_of_another_size(fit_refusal, folder, name):
    Image.new("RGB", (96, 63)).save(folder / name)
    assert f"{name}: differs in size: it is 96 x 63" in fit_refusal()


@pytest.mark.parametrize("flags", [[], ["--align"]])
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF"])
def test_a_cut_off_photo(fit_refusal, folder, kind, flags):
    file = folder / "photo4.jpg"
    Image.open(file).copy().save(file, kind)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    assert all(words in fit_refusal(*flags) for words in ("photo4.jpg", "cut"))


@pytest.mark.parametrize("side", [900, 65000])
def test_photos_whose_headers_claim_more_pixels(fit_refusal, folder, side):
    for name in NAMES:
        jpeg = (folder / name).read_bytes()
        size_at = jpeg.index(b"\xff\xc0") + 5
        (folder / name).write_bytes(jpeg[:size_at] + struct.pack(">HH", side, side) + jpeg[size_at + 4 :])
    assert ("claims 65000 x 65000" if side == 65000 else "cut off") in fit_refusal()


def test_one_missing_photo_is_a_warning_unless_too_few_are_left(vestige, fit_refusal, folder, tmp_path):
    (folder / "photo2.jpg").unlink()
    assert (
        "lights.lp:4: the photo 'photo2.jpg' is missing"
        in vestige("rti", "fit", folder, "-o", tmp_path / "a.ptm").stderr
    )
    write_lp(folder / "lights.lp", NAMES[:6], spiral_lights(6))
    assert all(words in fit_refusal() for words in ("'photo2.jpg' is missing", "at least 6"))
    (folder / "photo3.jpg").unlink()
    assert "'photo2.jpg' is missing (2 of 6 are)" in fit_refusal()


def test_black_photos_and_lights_that_are_no_numbers(fit_refusal, folder):
    write_capture(folder, np.zeros((12, 8, 8, 3)), LIGHTS, ".jpg")
    assert "black" in fit_refusal()
    write_lp(folder / "lights.lp", NAMES, np.where(np.arange(12)[:, None] == 3, np.nan, LIGHTS))
    assert "lights.lp:5: expected a number in column 2" in fit_refusal()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--crop", "90,0,7,5"], "leaves the photos, which are 96 x 64"),
        (["--crop", "1,2,3"], "X,Y,W,H"),
        (["--exclude", "photo99"], "no photo 'photo99'"),
        (["--basis", "rbf"], "--basis takes"),
        (["--basis", "hsh"], "end the name in .rti"),
        (["--basis", "hsh16"], "only 4 or 9 terms"),
        (["--albedo", "a.gif"], "must end in .png"),
    ],
)
def test_flags(fit_refusal, flags, cause):
    assert cause in fit_refusal(*flags)


def test_no_output_replaces_an_input_a_folder_or_another_output(vestige, refusal, folder, tmp_path):
    write_capture(folder, photos_of(*painted_relief(), LIGHTS), LIGHTS)
    out = tmp_path / "a.ptm"
    assert "is an input" in refusal("fit", folder, "-o", out, "--normals", folder / "../set/photo1.png")
    assert "two outputs" in refusal(
        "fit", folder, "-o", out, "--normals", tmp_path / "n.png", "--albedo", tmp_path / "n.png"
    )
    assert "no format that is written" in refusal("fit", folder, "-o", tmp_path / "a.pmt")
    (tmp_path / "b.ptm").mkdir()
    assert "not a plain file" in refusal("fit", folder, "-o", tmp_path / "b.ptm")
    for image in (out, tmp_path / "web"):
        vestige("rti", "fit", folder, "-o", image)
        assert "is an input" in refusal("convert", image, image)


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("a.ptm", lambda whole: whole[:-1], "is cut off"),
        ("a.ptm", lambda whole: whole[:28], "cut off in its header"),
        ("a.ptm", lambda whole: whole.replace(b"\n96\n64\n", b"\n96000\n64000\n"), "claims 96000 x 64000 pixels"),
        ("a.ptm", lambda whole: whole.replace(b"\n96\n", b"\n-96\n"), "claims -96"),
        ("a.ptm", lambda whole: whole.replace(b"_RGB", b"_LUM"), "a.ptm:2"),
        ("a.ptm", lambda whole: whole[:29] + b"nan " + whole[29:].split(b" ", 1)[1], "not all finite"),
        ("a.ptm", lambda whole: whole[:29] + b"0 0 0 0 0 0\n" + whole[29:].split(b"\n", 1)[1], "black"),
        ("a.ptm", lambda whole: b"", "not a relightable image"),
        ("a.rti", lambda whole: whole[:-1], "is cut off"),
        ("a.rti", lambda whole: whole[:40], "is cut off"),
        ("a.rti", lambda whole: whole.replace(b"96 64 3", b"4000000000 4000000000 3"), "claims 4000000000"),
        ("a.html", lambda whole: whole[: len(whole) // 2], "cut off"),
        ("web/info.json", lambda whole: whole.replace(b": 96", b": 96000"), "claims 96000 x 64"),
        ("web/info.json", lambda whole: whole.replace(b'"ptm"', b'"rbf"'), "export it as PTM or HSH"),
        ("web/info.json", lambda whole: whole[:-9], "parse error"),
        ("web/plane_2.jpg", lambda whole: whole[:-200], "plane_2.jpg: is damaged or cut off"),
    ],
)
def test_spoilt_relightable_images(vestige, refusal, folder, tmp_path, name, spoil, cause):
    image = tmp_path / name.split("/")[0]
    vestige("rti", "fit", folder, "-o", image)
    (tmp_path / name).write_bytes(spoil((tmp_path / name).read_bytes()))
    assert cause in refusal("render", image, "--light", "0,0,1", "-o", tmp_path / "x.png")
    assert cause in refusal("convert", image, tmp_path / "x.ptm")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(lambda whole: whole[:-99], "cut off"), (lambda whole: whole.replace(b"1024", b"99999", 1), "claims")],
)
def test_a_spoilt_ptm_in_jpeg(refusal, data, tmp_path, spoil, cause):
    (tmp_path / "a.ptm").write_bytes(spoil((data / "rti/legacy-files/ushabti.ptm").read_bytes()))
    assert cause in refusal("convert", tmp_path / "a.ptm", tmp_path / "b.ptm")


@pytest.mark.parametrize("light", ["0,0,0", "0,0,-1", "nan,0,1", "0,1"])
def test_a_light_that_is_none(vestige, refusal, folder, tmp_path, light):
    vestige("rti", "fit", folder, "-o", tmp_path / "a.ptm")
    assert "light" in refusal("render", tmp_path / "a.ptm", "--light", light, "-o", tmp_path / "x.png")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("center: [0, 0, 3]", "center: [0, 0, -3]", "lamps.yaml:4: 'center' is not in front"),
        ("[1, 0, 0, 0]", "[2, 0, 0, 0]", "lamps.yaml:3: 'world_from_camera' is not a rigid motion"),
        ("photo1.jpg", "gone.jpg", "lamps.yaml:7"),
        ("fov_deg", "fov", "lamps.yaml:2"),
    ],
)
def test_a_lamp_log(refusal, folder, tmp_path, old, new, cause):
    lines = [
        "camera:",
        "  fov_deg: 40",
        f"  world_from_camera: {np.eye(4, dtype=int).tolist()}",
        "target: {center: [0, 0, 3]}",
        "photos:",
    ]
    lines += [
        f"  - {{file: {name}, lamp: [{x}, {-y}, {3 - z}]}}" for name, (x, y, z) in zip(NAMES, LIGHTS, strict=True)
    ]
    (folder / "lamps.yaml").write_text("\n".join(lines).replace(old, new))
    assert cause in refusal("fit", folder / "lamps.yaml", "-o", tmp_path / "a.ptm")
