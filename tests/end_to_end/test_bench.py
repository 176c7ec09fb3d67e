"""`doctor --bench`, `kernel_benchmarks`, and the sums behind the tables of `./run.sh bench`. None has a speed goal."""

import csv
import importlib
import json
import os
import subprocess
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


def test_doctor_ignores_the_variables_of_google_benchmark(vestige, tmp_path, monkeypatch):
    settings = {"FILTER": "other", "LIST_TESTS": "true", "OUT": tmp_path / "out.json", "REPORT_AGGREGATES_ONLY": "true"}
    for name, value in settings.items():
        monkeypatch.setenv(f"BENCHMARK_{name}", str(value))
    report = json.loads(vestige("doctor", "--only", "hamming", "--device", "cpu", "--json").stdout)
    assert report["benchmarks"][0]["cpu_ms"] > 0
    assert not settings["OUT"].exists()


@pytest.fixture
def kernel_benchmarks(tmp_path, monkeypatch):
    program = os.environ.get("VESTIGE_KERNEL_BENCHMARKS") or pytest.skip("built without VESTIGE_BENCHMARKS")
    monkeypatch.setenv("TMPDIR", str(tmp_path))

    def run(*flags, exit_code=0):
        done = subprocess.run([program, *flags], capture_output=True, text=True, check=False, timeout=300)
        assert done.returncode == exit_code, done.stderr
        assert list(tmp_path.iterdir()) == []
        return done

    return run


def test_kernel_benchmarks_are_filtered_and_count_their_work(kernel_benchmarks):
    flags = "--benchmark_filter=^(raycast|hamming)/.*/cpu", "--benchmark_min_time=0.01"
    names = kernel_benchmarks(*flags, "--benchmark_list_tests").stdout.split()
    works, rows = ("raycast/rays", "hamming/hamming"), ("cpu_one_thread", "cpu")
    assert names == [f"{work}/{row}/process_time/real_time" for work in works for row in rows]

    report = json.loads(kernel_benchmarks(*flags, "--benchmark_format=json").stdout)
    assert [row["name"] for row in report["benchmarks"]] == names
    for row in report["benchmarks"]:
        assert row["time_unit"] == "ms"
        done = [row[rate] * row["real_time"] / 1000 for rate in ("operations_per_second", "bytes_per_second")]
        assert done == pytest.approx([0, 33 * 65536] if "rays" in row["name"] else [3 * 8 * 2000**2, 0])
    has_gpu = not report["context"]["gpu"].startswith("not measured: ")
    assert ("/cuda" in kernel_benchmarks("--benchmark_list_tests").stdout) == has_gpu

    table = csv.DictReader(kernel_benchmarks(*flags, "--benchmark_format=csv").stdout.splitlines())
    assert [row["name"] for row in table] == names


def test_kernel_benchmarks_say_what_is_wrong(kernel_benchmarks, tmp_path, monkeypatch):
    assert "nothing" in kernel_benchmarks("--benchmark_filter=nothing", exit_code=2).stderr
    assert "--fast" in kernel_benchmarks("--fast", exit_code=2).stderr
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    assert "set TMPDIR" in kernel_benchmarks(exit_code=1).stderr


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
