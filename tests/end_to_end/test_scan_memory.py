"""Ten scans of up to ten million points each."""

import json
import shutil

import numpy as np
import pytest
import scans
from memory import run_within_mb


@pytest.mark.parametrize(
    ("columns", "rows", "limit_mb"), [(1000, 400, 700), pytest.param(5000, 2000, 4000, marks=pytest.mark.large)]
)
def test_ten_scans_register_in_bounded_memory(tmp_path, columns, rows, limit_mb):
    hall = scans.Hall([[-12, -6, 0], [12, 6, 5]], [[[8, -2, 0], [10, 1, 3]], [[-7, 3, 0], [-3, 6, 4]]])
    stations = [scans.pose((-10 + 1.8 * i, 2 * (-1) ** i - 0.5, 1.5), 77 * i) for i in range(10)]
    azimuth = np.linspace(0, 2 * np.pi, columns, endpoint=False, dtype="f4")[:, None]
    elevation = np.linspace(-1, 1.5, rows, dtype="f4")
    beams = np.stack(
        np.broadcast_arrays(
            np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)
        ),
        -1,
    ).reshape(-1, 3)
    noise = 0.002 * np.random.default_rng(0).standard_normal(len(beams), "f4")
    (tmp_path / "scans").mkdir()
    try:
        for i, station in enumerate(stations):
            rotation = np.float32(station[:3, :3].T)
            reach = np.concatenate([hall.cast(station[:3, 3], part @ rotation) for part in np.split(beams, 400)])
            scans.write_ply(tmp_path / f"scans/s{i}.ply", beams * (reach + np.roll(noise, 99 * i))[:, None], 1 / reach)
        run_within_mb(limit_mb, "scan", "register", tmp_path / "scans", "-o", tmp_path / "out")
        report = json.loads((tmp_path / "out/poses.json").read_text())
        error_m, error_deg = scans.worst_error(report, stations)
        print(f"{1000 * error_m:.2f} mm, {error_deg:.4f} degrees")
        assert error_m < 0.002
        assert error_deg < 0.01
        assert (tmp_path / "out/merged.ply").stat().st_size > 160 * columns * rows
    finally:
        shutil.rmtree(tmp_path)
