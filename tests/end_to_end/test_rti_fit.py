"""What `rti fit` makes of real and analytic photos."""

import json
import shutil

import numpy as np
import pytest
import tifffile
from formats import read_lp
from PIL import Image, ImageFilter
from rti_formats import (
    Relightable,
    angles_deg,
    basis_of,
    least_squares,
    mean_psnr_db,
    psnr_db,
    read_normals,
    read_picture,
    read_png16,
    read_relightable,
    write_capture,
    write_lp,
    write_png16,
)
from rti_scenes import REAL_SETS, painted_relief, photos_of, spiral_lights, srgb

# Of plain least squares in double precision, from the data's notes: PTM, HSH 9 and HSH 16.
LEAVE_ONE_OUT_DB = {
    "icon": (23.44, 25.58, 27.86),
    "lion": (27.73, 28.97, 30.49),
    "realrti-leaf": (26.63, 34.30, 33.86),
    "realrti-coin": (20.97, 21.91, 22.90),
}
# Of the written files: ptm, lptm, hsh4 and hsh9.
FITTED_DB = {
    "icon": (24.20, 23.88, 23.96, 26.74),
    "lion": (27.95, 27.80, 27.29, 29.29),
    "realrti-leaf": (27.79, 27.71, 32.60, 36.10),
    "realrti-coin": (22.02, 22.00, 21.06, 23.59),
    "synthrti-relief/Dome": (23.64, 23.64, 24.55, 26.69),
}


def fit(vestige, *arguments):
    return json.loads(vestige("rti", "fit", *arguments, "--json").stdout)


def load(folder):
    files, lights = read_lp(folder / "dirs.lp")
    return np.array([read_picture(file) for file in files], np.float32), lights


def best_luminance_fit(exact, lights):
    """The best colour times one polynomial is each pixel's first singular pair."""
    root = np.linalg.cholesky(basis_of(lights, 6).T @ basis_of(lights, 6))
    weighted = exact.coefficients @ root
    color = np.linalg.eigh(weighted @ weighted.swapaxes(2, 3))[1][..., 2:]
    return Relightable(color @ (color.swapaxes(2, 3) @ exact.coefficients))


@pytest.mark.parametrize("name", REAL_SETS)
def test_files_are_within_a_fiftieth_of_a_decibel_of_exact_least_squares(vestige, data, tmp_path, name):
    photos, lights = load(data / "rti" / name)
    found_db = []
    for basis, terms, file in [("ptm", 6, "a.ptm"), ("lptm", 6, "a.ptm"), ("hsh4", 4, "a.rti"), ("hsh", 9, "a.rti")]:
        fit(vestige, data / "rti" / name, "--basis", basis, "-o", tmp_path / file)
        exact = least_squares(photos, lights, terms)
        exact_db = mean_psnr_db(best_luminance_fit(exact, lights) if basis == "lptm" else exact, photos, lights)
        ours_db = mean_psnr_db(read_relightable(tmp_path / file), photos, lights)
        print(f"{name} {basis}: {ours_db:.3f} dB, exact {exact_db:.3f}")
        assert ours_db == pytest.approx(exact_db, abs=0.02)
        found_db.append(ours_db)
    assert found_db == pytest.approx(FITTED_DB[name], abs=0.015)


def test_a_page_keeps_sixteen_terms(vestige, data, tmp_path):
    photos, lights = load(data / "rti/realrti-leaf")
    fit(vestige, data / "rti/realrti-leaf", "--basis", "hsh16", "-o", tmp_path / "a.html")

    def drawn(light):
        vestige(
            "rti",
            "render",
            tmp_path / "a.html",
            "--light",
            ",".join(map(str, light.clip((-1, -1, 0)))),
            "-o",
            tmp_path / "a.png",
        )
        return read_picture(tmp_path / "a.png")

    exact_db = mean_psnr_db(least_squares(photos, lights, 16), photos[::4], lights[::4])
    assert mean_psnr_db(drawn, photos[::4], lights[::4]) == pytest.approx(exact_db, abs=0.1)


@pytest.mark.parametrize("name", LEAVE_ONE_OUT_DB)
def test_leave_one_out_psnr_is_that_of_fitting_without_each_photo(vestige, data, tmp_path, name):
    for basis, expected_db in zip(["ptm", "hsh9", "hsh16"], LEAVE_ONE_OUT_DB[name], strict=True):
        report = fit(vestige, data / "rti" / name, "--basis", basis, "-o", tmp_path / "a.html")
        assert report["leave_one_out_psnr_db"] == pytest.approx(expected_db, abs=0.015)
    photos, lights = load(data / "rti" / name)
    without = least_squares(np.delete(photos, 5, 0), np.delete(lights, 5, 0), 16)
    assert report["photos"][5]["leave_one_out_psnr_db"] == pytest.approx(
        psnr_db(without(lights[5]), photos[5]), abs=0.01
    )


@pytest.mark.parametrize("name", REAL_SETS)
def test_photos_that_do_not_fit_are_named_and_good_ones_are_not(vestige, data, tmp_path, name):
    clean = fit(vestige, data / "rti" / name, "-o", tmp_path / "a.ptm")
    known = {31: "misfire"} if name == "realrti-leaf" else {}  # That photo is plainly half as bright as the rest.
    assert {i: photo["misfit"] for i, photo in enumerate(clean["photos"]) if photo["misfit"]} == known
    photos, lights = load(data / "rti" / name)
    dark, blurred, turned, covered = np.flatnonzero((lights[:, 2] > 0.4) & (lights[:, 2] < 0.8))[[1, 4, 7, 10]]
    photos[dark] *= 0.15
    photos[blurred] = Image.fromarray(photos[blurred].astype(np.uint8)).filter(ImageFilter.GaussianBlur(2))
    photos[covered, :, : photos.shape[2] // 2] = 250
    lights[turned, :2] *= -1
    result = vestige("rti", "fit", write_capture(tmp_path / "set", photos, lights), "-o", tmp_path / "a.ptm", "--json")
    named = {i: photo["misfit"] for i, photo in enumerate(json.loads(result.stdout)["photos"]) if photo["misfit"]}
    assert named.pop(covered) in ("other", "misfire")
    assert named == {dark: "misfire", blurred: "blur", turned: "wrong_light", **known}
    assert f"photo{blurred}.png: it does not fit" in result.stderr
    assert "if the camera moved" in result.stderr


def test_normals_of_the_shadowed_relief(vestige, data, tmp_path):
    folder = data / "rti/synthrti-relief"
    for lights, most_deg in [("Dome", 6.2), ("Test", 6.1)]:
        fit(vestige, folder / lights, "-o", tmp_path / "a.ptm", "--normals", tmp_path / "n.png")
        error_deg = angles_deg(read_normals(tmp_path / "n.png"), read_normals(folder / "Test/normals.png")).mean()
        print(f"relief, {lights}: {error_deg:.2f} degrees")
        assert error_deg <= most_deg


def test_refining_mends_wrong_lights_and_leaves_right_ones_alone(vestige, data, tmp_path):
    folder = data / "rti/synthrti-relief"
    files, lights = read_lp(next((folder / "Dome").glob("*.lp")))
    wrong = lights + np.random.default_rng(0).normal(0, 0.1, np.shape(lights))
    wrong /= np.linalg.norm(wrong, axis=1, keepdims=True)
    for given, most_deg in [(lights, 0.4), (wrong, 2.5)]:
        flags = "-o", tmp_path / "a.ptm", "--normals", tmp_path / "n.png", "--refine-lights", "--json"
        report = json.loads(vestige("rti", "fit", write_lp(tmp_path / "l.lp", files, given), *flags).stdout)
        found = np.array([photo["light"] for photo in report["photos"]])
        error_deg = angles_deg(read_normals(tmp_path / "n.png"), read_normals(folder / "Test/normals.png")).mean()
        print(f"lights {angles_deg(given, lights).mean():.1f} to {angles_deg(found, lights).mean():.1f}", error_deg)
        assert angles_deg(found, lights).mean() < most_deg
        assert [photo["turned_deg"] for photo in report["photos"]] == pytest.approx(angles_deg(found, given), abs=0.05)
        assert error_deg < 6.6


def test_normals_of_the_grey_ball_with_lights_from_the_mirror_ball(vestige, data, tmp_path):
    folder = data / "rti/psm-spheres"
    vestige("rti", "lights", folder / "chrome", "--exclude", "*mask*", "-o", tmp_path / "l.lp")
    shutil.copytree(folder / "gray", tmp_path / "gray", ignore=shutil.ignore_patterns("*mask*"))
    fit(
        vestige,
        tmp_path / "gray",
        "--lights",
        tmp_path / "l.lp",
        "--linear",
        "-o",
        tmp_path / "a.ptm",
        "--normals",
        tmp_path / "n.png",
    )
    rows, columns = np.mgrid[:340, :512]
    x, y = (columns - 244.5) / 108.2, (144.5 - rows) / 108.2
    inside = x * x + y * y < 0.81
    truth = np.stack([x[inside], y[inside], np.sqrt(1 - x[inside] ** 2 - y[inside] ** 2)], axis=1)
    error_deg = angles_deg(read_normals(tmp_path / "n.png")[inside], truth).mean()
    print(f"grey ball: {error_deg:.2f} degrees")
    assert error_deg <= 4.3


@pytest.mark.parametrize("linear", [False, True])
def test_sixteen_bit_photos_give_normals_and_albedo_finer_than_a_byte(vestige, tmp_path, linear):
    (normals, albedo), lights = painted_relief(), spiral_lights(20)
    for i, light in enumerate(lights):
        lit = albedo * np.maximum(normals @ light, 0)[..., None]
        write_png16(tmp_path / f"{i}.png", lit if linear else srgb(lit))
    write_lp(tmp_path / "l.lp", [f"{i}.png" for i in range(20)], lights)
    out = tmp_path / "out"
    fit(
        vestige,
        tmp_path,
        "-o",
        out / "a.ptm",
        "--normals",
        out / "n.png",
        "--albedo",
        out / "c.png",
        *["--linear"] * linear,
    )
    assert angles_deg(read_normals(out / "n.png"), normals).max() < 0.1
    assert np.abs(read_png16(out / "c.png") - albedo).max() < 1e-3


def exif_turn(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    return exif


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_every_exif_orientation_is_turned_upright(vestige, tmp_path, suffix):
    lights = spiral_lights(16)
    photos = photos_of(*painted_relief(), lights)
    stored = [lambda p: p, np.fliplr, lambda p: np.rot90(p, 2), np.flipud, lambda p: p.swapaxes(0, 1), np.rot90]
    stored += [lambda p: np.rot90(p, 2).swapaxes(0, 1), lambda p: np.rot90(p, -1)]
    for i, photo in enumerate(photos):
        options = {"quality": 100, "subsampling": 0, "progressive": i > 7} if suffix == ".jpg" else {}
        Image.fromarray(stored[i % 8](photo).round().astype(np.uint8)).save(
            tmp_path / f"{i}{suffix}", exif=exif_turn(i % 8 + 1), **options
        )
    fit(vestige, write_lp(tmp_path / "l.lp", [f"{i}{suffix}" for i in range(16)], lights), "-o", tmp_path / "a.ptm")
    assert psnr_db(read_relightable(tmp_path / "a.ptm")(lights[3]), least_squares(photos, lights, 6)(lights[3])) > 50


TIFF_KINDS = {
    "strips": {"compression": "zlib", "rowsperstrip": 5, "predictor": True},
    "tiles": {"tile": (48, 80), "byteorder": ">"},
    "planes": {"planarconfig": "separate"},
    "tiled planes": {"planarconfig": "separate", "tile": (32, 32), "bigtiff": True},
    "alpha": {"extrasamples": ["unassalpha"]},
    "grey": {"photometric": "minisblack"},
    "negative": {"photometric": "miniswhite"},
}


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("kind", TIFF_KINDS)
def test_tiffs_of_every_layout(vestige, tmp_path, kind, dtype):
    lights, white = spiral_lights(8), np.iinfo(dtype).max
    photos = np.array(photos_of(*painted_relief(), lights))[
        ..., [0, 0, 0] if kind in ("grey", "negative") else [0, 1, 2]
    ]
    for i, photo in enumerate(np.round(photos * white / 255).astype(dtype)):
        special = {"alpha": photo[..., [0, 1, 2, 0]], "grey": photo[..., 0], "negative": white - photo[..., 0]}
        stored = photo.transpose(2, 0, 1) if "planes" in kind else special.get(kind, photo)
        tifffile.imwrite(tmp_path / f"{i}.tif", stored, **{"photometric": "rgb", **TIFF_KINDS[kind]})
    fit(vestige, write_lp(tmp_path / "l.lp", [f"{i}.tif" for i in range(8)], lights), "-o", tmp_path / "a.ptm")
    assert psnr_db(read_relightable(tmp_path / "a.ptm")(lights[3]), least_squares(photos, lights, 6)(lights[3])) > 50


def test_crop_and_leaving_photos_out(vestige, tmp_path):
    lights = spiral_lights(14)
    photos = np.round(photos_of(*painted_relief(), lights))
    source = write_capture(tmp_path, photos, lights)
    (tmp_path / "photo3.png").write_text("spoilt")
    report = fit(
        vestige,
        source,
        "-o",
        tmp_path / "a.ptm",
        "--crop",
        "10,5,31,40",
        "--exclude",
        "PHOTO3.png",
        "--exclude",
        "photo1?.*",
    )
    kept = [i for i, photo in enumerate(report["photos"]) if photo["use"] == "fitted"]
    assert kept == [0, 1, 2, 4, 5, 6, 7, 8, 9]
    exact = least_squares(photos[kept, 5:45, 10:41], lights[kept], 6)
    assert np.abs(read_relightable(tmp_path / "a.ptm")(lights[2]) - exact(lights[2])).max() < 1.5


def test_the_number_of_threads_changes_no_byte(vestige, data, tmp_path):
    for threads in (1, 2):
        fit(
            vestige,
            data / "rti/lion",
            "--basis",
            "lptm",
            "-o",
            tmp_path / f"{threads}.ptm",
            "--normals",
            tmp_path / f"{threads}.png",
            "--threads",
            threads,
        )
    assert all(
        (tmp_path / f"1.{kind}").read_bytes() == (tmp_path / f"2.{kind}").read_bytes() for kind in ("ptm", "png")
    )
