"""`--profile` against the system's own count, on jobs that lie almost wholly in one part."""

import json
import resource

import numpy as np
import pytest
import scans


def profile_of(vestige, *arguments, exit_code=0):
    """The shares of kernels, files and the rest."""
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    profile = json.loads(vestige(*arguments, "--json", "--profile", exit_code=exit_code).stdout)["profile"]
    used_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s
    assert list(profile) == ["kernels_s", "files_s", "other_s"]
    assert used_s - 0.1 - 0.05 * used_s < sum(profile.values()) < used_s + 0.01  # It has still to exit.
    return np.array(list(profile.values())) / sum(profile.values())


@pytest.mark.parametrize("threads", [1, 2])
def test_each_kind_of_work_is_told_apart(vestige, data, tmp_path, threads):
    flags = "--device=cpu", f"--threads={threads}"
    kernels, _, _ = profile_of(vestige, "doctor", "--only=match", *flags)
    assert kernels > 0.7
    scan = scans.write_ply(tmp_path / "a.ply", np.random.default_rng(0).normal(size=(2_000_000, 3)))
    kernels, files, _ = profile_of(vestige, "scan", "convert", scan, tmp_path / "a.xyz", *flags)
    assert (kernels, files > 0.6) == (0, True)
    kernels, files, _ = profile_of(vestige, "plan", "tour", data / "uav/tsplib/pcb442.tsp", *flags)
    assert (kernels, files < 0.05) == (0, True)


def test_every_way_of_printing_has_it(vestige, tmp_path):
    profile_of(vestige, "manual")
    profile_of(vestige, "survey", tmp_path / "none.yaml", "-o", tmp_path / "out", exit_code=2)
    assert "s in kernels" in vestige("doctor", "--profile").stderr
    assert "profile" not in json.loads(vestige("doctor", "--json").stdout)
