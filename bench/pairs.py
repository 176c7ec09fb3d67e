"""Global registration of real pairs beside KISS-Matcher: how often each is right, wrong or silent, and how soon."""

import itertools
import json
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import inputs
import kiss_matcher  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray
from tables import figure, head, line

Matrix = NDArray[np.float64]
Pair = tuple[Matrix, Matrix, Matrix]  # Source, target and target_from_source.
Matcher = Callable[[Matrix, Matrix], tuple[Matrix | None, float]]  # A pose if it finds one, and the seconds.

# KISS-Matcher gives a start for ICP, and NCLT's reference is rough, so "right" is generous.
RIGHT_M, RIGHT_DEG = 1.0, 5.0
FEWEST_INLIERS = 5  # Below it, KISS-Matcher's pose counts as a refusal.


def pair_sets(data: Path) -> dict[str, list[Pair]]:
    random = np.random.default_rng(0)

    def load(name: str, index: int, is_cut: bool) -> tuple[Matrix, Matrix]:
        points = inputs.read_points(str(data / f"scan/{name}/s{index}.pcd"))
        ahead = points[:, :2] @ random.normal(size=2) > 0
        return points[ahead] if is_cut else points, np.loadtxt(data / f"scan/{name}/pose{index}.txt")

    def pairs(name: str, indices: list[tuple[int, int]], is_cut: bool = False) -> list[Pair]:
        loaded = [(load(name, a, is_cut), load(name, b, is_cut)) for a, b in indices]
        return [(source, target, np.linalg.inv(at) @ own) for (source, own), (target, at) in loaded]

    facade = list(itertools.combinations(range(7), 2))
    return {
        "Facade": pairs("eth_tls_facade", facade),
        "Facade, cut to 180 degrees": pairs("eth_tls_facade", facade, is_cut=True),
        "NCLT, neighbours": pairs("nclt_loop", [(i + 10, i) for i in range(0, 900, 50)]),
        "NCLT, without overlap": pairs("nclt_loop", [(i + 450, i) for i in range(0, 450, 50)]),
    }


def by_vestige(program: Path, folder: Path) -> Matcher:
    def match(source: Matrix, target: Matrix) -> tuple[Matrix | None, float]:
        files = [folder / "target.bin", folder / "source.bin"]
        for file, points in zip(files, (target, source), strict=True):
            np.pad(points, ((0, 0), (0, 1))).astype("<f4").tofile(file)
        command = [program, "scan", "register", *files, "-o", folder / "pair", "--merged=none", "--json"]
        start = time.perf_counter()
        result = subprocess.run([str(word) for word in command], capture_output=True, check=False)
        seconds = time.perf_counter() - start
        found = json.loads(result.stdout)["scans"][1]["world_from_scan"]
        return None if found is None else np.array(found), seconds

    return match


def by_kiss_matcher(voxel_m: float) -> Matcher:
    def match(source: Matrix, target: Matrix) -> tuple[Matrix | None, float]:
        matcher = kiss_matcher.KISSMatcher(kiss_matcher.KISSMatcherConfig(voxel_m))
        start = time.perf_counter()
        result = matcher.estimate(source.astype(np.float32), target.astype(np.float32))
        seconds = time.perf_counter() - start
        found = np.eye(4)
        found[:3, :3], found[:3, 3] = result.rotation, result.translation
        return found if result.valid and matcher.get_num_final_inliers() >= FEWEST_INLIERS else None, seconds

    return match


def is_right(found: Matrix, truth: Matrix) -> bool:
    error = np.linalg.inv(truth) @ found
    return bool(
        np.linalg.norm(error[:3, 3]) < RIGHT_M and np.trace(error[:3, :3]) > 1 + 2 * np.cos(np.radians(RIGHT_DEG))
    )


def compare_pairs(program: Path, data: Path, folder: Path) -> None:
    print(head("Pairs without a guess", ("Pairs", "Program", "Right", "Wrong", "Refused", "Median ms")))
    matchers = {"Vestige": by_vestige(program, folder)}
    matchers |= {f"KISS-Matcher, {voxel_m} m": by_kiss_matcher(voxel_m) for voxel_m in (0.2, 0.4)}
    for name, pairs in pair_sets(data).items():
        results = [[match(source, target) for match in matchers.values()] for source, target, _ in pairs]
        for who, own in zip(matchers, zip(*results, strict=True), strict=True):
            verdicts = [
                found is not None and is_right(found, pair[2]) for (found, _), pair in zip(own, pairs, strict=True)
            ]
            refused = sum(found is None for found, _ in own)
            median_ms = figure(1000 * statistics.median(seconds for _, seconds in own))
            print(
                line((name, who, sum(verdicts), len(pairs) - sum(verdicts) - refused, refused, median_ms)), flush=True
            )
