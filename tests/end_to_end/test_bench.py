"""`doctor --bench`, and the sums behind the tables of `./run.sh bench`. No test here looks at a time."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest


def test_doctor_times_the_cpu_and_makes_up_no_gpu_figure(vestige, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    report = json.loads(vestige("doctor", "--only", "rays", "--only", "hamming", "--device", "cpu", "--json").stdout)
    assert [row["name"] for row in report["benchmarks"]] == ["rays", "hamming"]
    for row in report["benchmarks"]:
        assert min(row["cpu_one_thread_ms"], row["cpu_ms"]) > 0
        assert (row["cuda_ms"], row["cuda_kernels_ms"]) == (None, None)
    assert vestige("doctor", "--bench", "--only", "hamming", "--device", "cpu").stdout.count("not measured") == 2
    assert list(tmp_path.iterdir()) == []


def test_doctor_says_what_is_wrong(vestige, tmp_path, monkeypatch):
    refused = vestige("doctor", "--only", "everything", exit_code=2)
    assert ("there are rti_fit, ptm" in refused.stderr, refused.stdout) == (True, "")
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    assert "set TMPDIR" in vestige("doctor", "--bench", exit_code=1).stderr


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    return importlib.import_module


def test_a_ratio_has_equal_threads_and_a_goal_needs_a_good_answer(bench):
    contest, tables = bench("contest"), bench("tables")
    judge = bench("judges").close_to_truth(np.eye(4)[None], 0.03, 0.1)
    row = bench("rows").Row("work", None, {"peer": 3}, judge)
    good, shifted = np.eye(4), np.eye(4) + 0.05 * np.eye(4, k=3)

    def cells(our_pose):
        results = {
            contest.Contestant("Vestige"): contest.Result([0.1, 9, 0.2], bytes=1e9, answer=our_pose.ravel()),
            contest.Contestant("Vestige", 2): contest.Result([0.1], answer=our_pose.ravel()),
            contest.Contestant("peer"): contest.Result([0.5], answer=good.ravel()),
            contest.Contestant("peer", 2): contest.Result([0.4], answer=good.ravel()),
            contest.Contestant(contest.OURS_CUDA[0], 2): None,
        }
        limits = {1: tables.Limits(1e10, 1e11), 2: tables.Limits(4e10, 2e11)}
        return [[cell.strip() for cell in text.split("|")[4:9]] for text in tables.row_lines(row, results, limits)]

    assert cells(good) == [
        ["200", "", "", "0", "50% memory"],
        ["100", "2.00", "", "0", "25% memory"],
        ["500", "2.50", "3: MISSED", "0", "20% memory"],
        ["400", "4.00", "3: met", "0", "6.2% memory"],
        ["not measured", "", "", "", ""],
    ]
    assert cells(shifted)[3][2] == "3: MISSED"
