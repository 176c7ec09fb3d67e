"""The page of `rti fit -o x.html`, in Chromium."""

import base64
import io

import numpy as np
import pytest
from PIL import Image
from rti_formats import angles_deg, psnr_db, read_picture, write_capture, write_lp
from rti_scenes import painted_relief, photos_of, spiral_lights

LIGHTS = spiral_lights(24)
NORMALS, ALBEDO = painted_relief(160, 120)


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return write_capture(tmp_path_factory.mktemp("capture"), photos_of(NORMALS, ALBEDO, LIGHTS), LIGHTS)


@pytest.fixture
def page(vestige, capture, tmp_path, open_page):
    vestige("rti", "fit", capture, "-o", tmp_path / "plaque.html")
    return open_page(tmp_path / "plaque.html")


def shown(page):
    return read_picture(
        io.BytesIO(base64.b64decode(page.locator("canvas").evaluate("c => c.toDataURL()").split(",")[1]))
    )


def state(page, name):
    return [float(value) for value in page.locator("canvas").get_attribute(f"data-{name}").split(",")]


def place(page, x, y):
    box = page.locator("canvas").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def drag(page, start, end):
    page.mouse.move(*place(page, *start))
    page.mouse.down()
    page.mouse.move(*place(page, *end), steps=2)
    page.mouse.up()


def rendered(vestige, file, page):
    vestige("rti", "render", file, "--light", ",".join(map(str, state(page, "light"))), "-o", file.with_suffix(".png"))
    return read_picture(file.with_suffix(".png"))


@pytest.mark.parametrize("basis", ["ptm", "lptm", "hsh4", "hsh9", "hsh16"])
def test_the_pixels_are_those_of_rti_render(vestige, capture, tmp_path, open_page, basis):
    vestige("rti", "fit", capture, "--basis", basis, "-o", tmp_path / "a.html")
    page = open_page(tmp_path / "a.html")
    for u, v in [(0.7, 0.3), (-0.2, -0.8)]:
        drag(page, (0.5, 0.5), ((1 + u) / 2, (1 - v) / 2))
        assert state(page, "light")[:2] == pytest.approx((u, v), abs=0.01)
        difference = np.abs(shown(page) - rendered(vestige, tmp_path / "a.html", page))
        assert difference.max() <= 1
        assert difference.mean() < 0.01


def test_zoom_and_pan_with_the_mouse(page):
    whole = shown(page)
    page.mouse.move(*place(page, 0.25, 0.5))
    page.mouse.wheel(0, -297)
    page.wait_for_function("document.querySelector('output').value.includes('zoom')")
    assert state(page, "view") == pytest.approx((0.125, 0.25, 2), abs=0.003)
    page.get_by_role("button", name="Pan").click()
    drag(page, (0.9, 0.9), (0.05, 0.1))
    assert state(page, "view") == pytest.approx((0.5, 0.5, 2))
    assert psnr_db(shown(page).reshape(60, 2, 80, 2, 3).mean(axis=(1, 3)), whole[60:, 80:]) > 38
    page.get_by_role("button", name="Fit").click()
    assert (shown(page) == whole).all()


def test_the_keyboard(page):
    page.keyboard.press("Tab")
    for key in ["ArrowRight", "ArrowDown", "ArrowDown", "+", "+", "-", "Shift+ArrowRight", "m"]:
        page.keyboard.press(key)
    assert state(page, "light")[:2] == pytest.approx((-0.5, 0.35))
    assert state(page, "view") == pytest.approx((1 / 6 + 0.1 / 1.5, 1 / 6, 1.5))
    assert page.get_by_label("Mode").input_value() == "normals"


def test_one_finger_moves_the_light_and_two_zoom(page):
    session = page.context.new_cdp_session(page)

    def touch(kind, *shares):
        points = [dict(zip("xy", place(page, *share), strict=True), id=i) for i, share in enumerate(shares)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    for step in [("touchStart", (0.5, 0.5)), ("touchMove", (0.75, 0.6)), ("touchEnd",)]:
        touch(*step)
    for step in [("touchStart", (0.4, 0.5), (0.6, 0.5)), ("touchMove", (0.2, 0.5), (0.8, 0.5)), ("touchEnd",)]:
        touch(*step)
    assert state(page, "light")[:2] == pytest.approx((0.5, -0.2), abs=0.01)
    assert state(page, "view") == pytest.approx((1 / 3, 1 / 3, 3), abs=0.07)


def test_the_modes(page):
    drag(page, (0.5, 0.5), (0.35, 0.4))
    plain, light = shown(page), np.array(state(page, "light"))
    page.get_by_label("Mode").select_option(label="Normals")
    assert angles_deg(shown(page) - 127.5, NORMALS).mean() < 1.5
    page.get_by_label("Mode").select_option(label="Specular enhancement")
    gloss = (shown(page) - plain / 2).mean(axis=2)
    halfway = np.add(light, (0, 0, 1)) / np.sqrt(2 + 2 * light[2])
    assert gloss[NORMALS @ halfway > 0.998].min() > 100 > 3 > np.abs(gloss[NORMALS @ halfway < 0.85]).max()
    page.get_by_label("Mode").select_option(label="Diffuse gain")
    change = (shown(page) - plain).mean(axis=2)
    assert change[NORMALS @ light < 0.7].mean() < -20 < -5 < change[NORMALS @ light > 0.995].mean() < 5
    page.get_by_label("Strength").fill("0")
    assert (shown(page) == plain).all()


def test_a_large_image_is_shown_smaller_but_zoomed_and_saved_in_full(vestige, tmp_path, open_page):
    lights = spiral_lights(7)
    photos = [np.tile(photo.astype(np.uint8), (12, 12, 1)) for photo in photos_of(NORMALS, ALBEDO, lights)]
    vestige("rti", "fit", write_capture(tmp_path, photos, lights, ".tif"), "-o", tmp_path / "a.html")
    page = open_page(tmp_path / "a.html")
    truth = rendered(vestige, tmp_path / "a.html", page)
    assert psnr_db(shown(page), truth.reshape(720, 2, 960, 2, 3).mean(axis=(1, 3))) > 40
    page.mouse.move(*place(page, 0.5, 0.5))
    page.mouse.wheel(0, -297)
    page.wait_for_function("document.querySelector('output').value.includes('zoom')")
    left, top = np.round(np.multiply(state(page, "view")[:2], (1920, 1440))).astype(int)
    assert psnr_db(shown(page), truth[top : top + 720, left : left + 960]) > 33
    with page.expect_download() as download:
        page.get_by_role("button", name="Save picture").click()
    assert download.value.suggested_filename == "a.png"
    assert np.abs(np.array(Image.open(download.value.path()))[..., :3] - truth).max() <= 1


def test_names_stay_text_and_the_report_plots_each_light(vestige, tmp_path, open_page):
    name = "<img src=x onerror=alert(1)>\"'&amp; <!--"
    write_capture(tmp_path, photos_of(NORMALS, ALBEDO, LIGHTS), LIGHTS)
    Image.new("RGB", (160, 120), 3).save(tmp_path / f"{name}.png")
    source = write_lp(tmp_path / "lights.lp", [f"{name}.png" if i == 9 else f"photo{i}.png" for i in range(24)], LIGHTS)
    vestige("rti", "fit", source, "-o", tmp_path / f"{name}.html", "--report", tmp_path / "report.html")
    for file, title in [(f"{name}.html", name), ("report.html", f"{name}.html")]:
        page = open_page(tmp_path / file)
        assert page.title() == page.inner_text("h1") == title
        assert page.inner_text(".note").startswith(f"{name}.png: it is ")
        assert page.locator("img[src=x]").count() == 0
        dots = page.locator("circle:has(title)").evaluate_all(
            "dots => dots.map(d => [d.cx.baseVal.value, d.cy.baseVal.value])"
        )
        assert np.abs(dots - LIGHTS[:, :2] * (200, -200)).max() < 0.1
        assert page.locator("circle.misfit").count() == 1
