"""Reading, drawing and converting relightable images."""

import io
import json
import shutil

import numpy as np
import pytest
from PIL import Image
from rti_formats import Relightable, psnr_db, read_picture, read_relightable, write_capture
from rti_scenes import painted_relief, photos_of, spiral_lights, srgb

LIGHTS = [(0, 0, 1), (0.6, 0, 0.8), (0, 0.6, 0.8)]

# From the data's notes: the mean under each light, and one pixel's column, row and colours.
KNOWN = {
    "legacy-files/ushabti.ptm": ([43.4, 33.4, 37.6], (256, 300, [[102, 104, 95], [131, 133, 121], [92, 94, 85]])),
    "legacy-files/vase.rti": ([100.8, 87.3, 74.9], (150, 150, [[205, 241, 225], [189, 255, 227], [174, 232, 205]])),
    "relight-web/ptm": ([137.9, 97.9, 100.6], None),
    "relight-web/lptm": ([161.5, 129.0, 132.4], None),
    "relight-web/hsh": ([133.2, 102.3, 105.0], None),
}


@pytest.fixture
def render(vestige, tmp_path):
    def draw(file, light):
        vestige("rti", "render", file, "--light", ",".join(map(str, light)), "-o", tmp_path / "drawn.png")
        return read_picture(tmp_path / "drawn.png")

    return draw


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return write_capture(
        tmp_path_factory.mktemp("capture"), photos_of(*painted_relief(), spiral_lights(24)), spiral_lights(24)
    )


@pytest.mark.parametrize("name", KNOWN)
def test_other_programs_files_give_the_known_values(render, data, name):
    means, pixel = KNOWN[name]
    pictures = np.array([render(data / "rti" / name, light) for light in LIGHTS])
    assert pictures.mean(axis=(1, 2, 3)) == pytest.approx(means, abs=0.07)
    if pixel:
        assert np.abs(pictures[:, pixel[1], pixel[0]] - pixel[2]).max() <= 1


@pytest.mark.parametrize("name", KNOWN)
def test_other_programs_files_convert_to_every_format(vestige, render, data, tmp_path, name):
    light = (-0.4, 0.3, 0.85)
    original = render(data / "rti" / name, light)
    own = ".rti" if name.endswith(("hsh", ".rti")) else ".ptm"
    for suffix in (".ptm", ".rti", "", ".html"):
        out = tmp_path / f"out{suffix}"
        report = json.loads(vestige("rti", "convert", data / "rti" / name, out, "--json").stdout)
        assert report["refitted"] == (suffix in (".ptm", ".rti") and suffix != own)
        drawn = render(out, light)
        assert psnr_db(drawn, original) > (23 if report["refitted"] else {"": 33, ".html": 99}.get(suffix, 47))
        if suffix != ".html":
            assert np.abs(drawn - read_relightable(out)(light)).max() < 0.51


@pytest.mark.parametrize(("basis", "suffix"), [("ptm", ".ptm"), ("lptm", ".ptm"), ("hsh4", ".rti"), ("hsh9", ".rti")])
def test_a_page_loses_nothing_and_a_web_folder_little(vestige, capture, tmp_path, basis, suffix):
    first, back = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    vestige("rti", "fit", capture, "--basis", basis, "-o", first)
    vestige("rti", "convert", first, tmp_path / "a.html")
    vestige("rti", "convert", tmp_path / "a.html", back)
    assert back.read_bytes() == first.read_bytes()
    vestige("rti", "fit", capture, "--basis", basis, "-o", tmp_path / "web", "--quality", 100)
    assert psnr_db(read_relightable(tmp_path / "web")(LIGHTS[1]), read_relightable(first)(LIGHTS[1])) > 48


def test_a_web_folder_replaces_only_its_own_files(vestige, capture, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    vestige("rti", "fit", capture, "--basis", "hsh", "-o", tmp_path)
    vestige("rti", "fit", capture, "--basis", "lptm", "-o", tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        "info.json",
        "notes.txt",
        "plane_0.jpg",
        "plane_1.jpg",
        "plane_2.jpg",
    ]


def test_a_web_folder_in_linear_light_is_shown_as_srgb(vestige, render, data, tmp_path):
    folder = tmp_path / "web"
    shutil.copytree(data / "rti/relight-web/hsh", folder, copy_function=shutil.copyfile)
    (folder / "info.json").write_text((folder / "info.json").read_text().replace("{", '{"colorprofile": "RGB",', 1))
    expected = 255 * srgb(read_relightable(folder)(LIGHTS[0]) / 255)
    assert np.abs(render(folder, LIGHTS[0]) - expected).max() < 0.52
    vestige("rti", "convert", folder, tmp_path / "a.rti")
    assert psnr_db(render(tmp_path / "a.rti", LIGHTS[0]), expected) > 26


def test_jpeg_rgb_with_predicted_inverted_and_corrected_planes(render, tmp_path):
    random = np.random.default_rng(1)
    count, width, height = 18, 13, 9
    turns = random.permutation(count)
    order = np.argsort(turns)
    references, transforms, planes, bodies, sizes, side_sizes = [-1] * count, [0] * count, {}, {}, {}, {}
    for turn, plane in enumerate(order):
        jpeg = io.BytesIO()
        Image.fromarray(random.integers(100, 156, (height, width), np.uint8)).save(jpeg, "JPEG", quality=90)
        planes[plane] = np.array(Image.open(jpeg), int)
        if turn % 3:
            references[plane], transforms[plane] = order[turn - 1], turn % 2
            reference = planes[order[turn - 1]]
            planes[plane] = (planes[plane] + (255 - reference if turn % 2 else reference) - 128) % 256
        side = (2 * width + 3).to_bytes(4, "big") + bytes([200]) if turn % 4 == 0 else b""
        planes[plane][2, 3] = 200 if side else planes[plane][2, 3]
        bodies[plane], sizes[plane], side_sizes[plane] = jpeg.getvalue() + side, len(jpeg.getvalue()), len(side)
    lines = [["PTM_1.2"], ["PTM_FORMAT_JPEG_RGB"], [width, height], [1.5] * 6, [128] * 5 + [40], [90], transforms]
    lines += [
        [0] * count,
        [0] * count,
        turns,
        references,
        *([table[i] for i in range(count)] for table in (sizes, side_sizes)),
    ]
    header = "".join(" ".join(map(str, line)) + " \r\n" for line in lines)
    (tmp_path / "a.ptm").write_bytes(header.encode() + b"".join(bodies[i] for i in range(count)))
    codes = np.array([planes[i] for i in range(count)]).reshape(3, 6, height, width).transpose(2, 3, 0, 1)[::-1]
    light = (0.5, -0.4, 0.77)
    assert (
        np.abs(render(tmp_path / "a.ptm", light) - Relightable((codes - ([128] * 5 + [40])) * 1.5)(light)).max() < 0.51
    )


def test_old_ptm_with_nine_bytes_a_pixel_whose_first_look_like_white_space(render, tmp_path):
    pixels = np.random.default_rng(2).integers(0, 256, (5, 7, 9), np.uint8)
    pixels[0, 0, :3] = list(b"\n \n")
    (tmp_path / "a.ptm").write_bytes(
        b"PTM_1.1\nPTM_FORMAT_LRGB\n7\n5\n.5 .5 .5 .5 .5 1 99 99 99 99 99 0\n" + pixels.tobytes()
    )
    terms = (pixels[::-1, :, None, :6] - np.array([99] * 5 + [0])) * ([0.5] * 5 + [1])
    assert (
        np.abs(
            render(tmp_path / "a.ptm", LIGHTS[1]) - Relightable(terms * (pixels[::-1, :, 6:, None] / 255))(LIGHTS[1])
        ).max()
        < 0.51
    )


def test_rti_of_sixteen_floats(render, tmp_path):
    terms = np.random.default_rng(3).normal(0, 0.03, (5, 7, 3, 16)).astype("<f4")
    terms[..., 0] += 1
    (tmp_path / "a.rti").write_bytes(b"#HSH1.2\r\n# more\r\n3\r\n7 5 3\r\n16 2 4\r\n" + bytes(128) + terms.tobytes())
    light = (0.5, -0.4, 0.77)
    assert np.abs(render(tmp_path / "a.rti", light) - Relightable(255 * terms)(light)).max() < 1
