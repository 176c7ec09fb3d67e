"""A GPU that fails, or is too small: no wrong result, and no drone left without poses."""

import interpreter
import link_flights
import nave
import numpy as np
import pytest
import scans
from test_fly_link import plan  # noqa: F401

TOOK_OVER = "the GPU failed, and the CPU took over"


@pytest.fixture
def gpu(tmp_path, monkeypatch):
    return interpreter.Gpu("jetson", tmp_path, monkeypatch)


@pytest.fixture
def build_map(vestige, gpu, tmp_path):
    scans.write_ply(tmp_path / "scan.ply", scans.Hall([[-3, -2, -1], [2.5, 2.5, 2]]).scan(scans.pose(), step_deg=4))

    def run(*flags, exit_code):
        result = vestige("map", "build", tmp_path / "scan.ply", "-o", tmp_path / "a.vmap", *flags, exit_code=exit_code)
        assert (tmp_path / "a.vmap").exists() == (exit_code == 0)
        return result.stderr

    return run


@pytest.mark.parametrize("kernel", ["walk_rays", "DeviceScanKernel", "write_stream"])
def test_a_job_fails_with_its_gpu(build_map, monkeypatch, kernel):
    monkeypatch.setenv("VESTIGE_PTX_FAIL", f"{kernel}:1")
    assert "CUDA failed" in build_map("--device=cuda", "--voxel-m=0.2", exit_code=1)


def test_too_little_memory_is_named(build_map, monkeypatch):
    monkeypatch.setenv("VESTIGE_PTX_MEMORY_MB", "1")
    assert "the GPU ran out of memory" in build_map("--device=cuda", exit_code=1)


def test_auto_passes_over_a_gpu_that_fails_its_check(build_map, monkeypatch):
    monkeypatch.setenv("VESTIGE_PTX_FAIL", "DeviceRadixSortOnesweepKernel:2")
    assert "the nearest kernels failed their check" in build_map(exit_code=0)


@pytest.mark.parametrize("failure", ["fly_samples:7", "score_particles:60"])
def test_drones_fly_on_by_laser_when_the_gpu_fails(plan, gpu, tmp_path, monkeypatch, failure):  # noqa: F811
    monkeypatch.setenv("VESTIGE_PTX_FAIL", failure)
    drones = link_flights.team(airborne=True, vision=True)
    flight = link_flights.run(plan, tmp_path, drones, "--device=cuda", *nave.ORIGIN_FLAGS)
    assert (flight.report["ending"], flight.report["photos_taken"]) == ("done", flight.report["photos_planned"])
    assert [TOOK_OVER in warning for warning in flight.report["warnings"]].count(True) == 1
    assert TOOK_OVER in flight.stderr
    name, launch = failure.split(":")
    assert gpu.counts()["kernels"][name]["launches"] == int(launch) - 1
    link_flights.assert_safe(flight)
    for drone in drones:
        times_s = [at_s for at_s, _, _ in link_flights.sent(drone, "ODOMETRY")]
        assert np.diff(times_s).max() < 0.35
