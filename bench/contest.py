"""Runs the contestants of one row in turns, each in a process of its own. worker.cpp describes what they say."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

ABSENT = 3
OURS = "Vestige"
OURS_AVX2 = "Vestige, AVX2"
OURS_CUDA = ("Vestige, CUDA with transfers", "Vestige, CUDA kernels alone")


@dataclass(frozen=True)
class Contestant:
    name: str
    threads: int = 1


@dataclass
class Result:
    seconds: list[float] = field(default_factory=list)
    peak_mb: float = 0
    operations: float = 0
    bytes: float = 0
    answer: Sequence[float] = ()

    @property
    def median_s(self) -> float:
        return statistics.median(self.seconds)


Results = dict[Contestant, Result | None]  # None where the machine lacks what it takes.


@dataclass(frozen=True)
class Verdict:
    text: str
    is_accurate: bool = True


Judge = Callable[[Sequence[float], Sequence[float]], Verdict]  # Of an answer, given ours.


@dataclass(frozen=True)
class Task:
    work: str
    inputs: Sequence[Path] = ()
    voxel_m: float = 0.1
    size: float = 1


def best_openblas_kernel() -> dict[str, str]:
    """An OpenBLAS that is older than the processor falls back to a slow kernel, so the kernel is named."""
    flags = Path("/proc/cpuinfo").read_text(encoding="utf-8").split()
    for flag, kernel in (("avx512vl", "SkylakeX"), ("avx2", "Haswell")):
        if flag in flags:
            return {"OPENBLAS_CORETYPE": kernel}
    return {}


@dataclass(frozen=True)
class Arena:
    programs: Path
    folder: Path
    rounds: int

    def start(self, task: Task, contestant: Contestant) -> subprocess.Popen[str]:
        program: list[object] = [self.programs / "bench_worker"]
        if contestant.name == "small_gicp":
            program = [sys.executable, Path(__file__).with_name("small_gicp_worker.py")]
        words = [*program, task.work, contestant.name, contestant.threads, task.size, task.voxel_m, self.folder]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
        environment |= {"OMP_NUM_THREADS": str(contestant.threads), **best_openblas_kernel()}
        command = [str(word) for word in (*words, *task.inputs)]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)

    def run(self, entries: Sequence[tuple[Task, Contestant]]) -> list[Result | None]:
        """A first turn lets buffers grow, and counts only if it is long enough for that not to matter."""
        settling_s, long_s = 0.15, 1.0  # Idle threads spin for a while before they sleep.
        with ExitStack() as stack:
            workers: list[subprocess.Popen[str] | None] = []
            for task, contestant in entries:
                started = stack.enter_context(self.start(task, contestant))
                workers.append(started if read_line(started, may_be_absent=True) else None)
                if workers[-1] and contestant.threads == 1:  # Cores differ, and virtual ones all the more.
                    os.sched_setaffinity(started.pid, {max(os.sched_getaffinity(0))})
            results = [Result() if worker else None for worker in workers]
            present = [(worker, result) for worker, result in zip(workers, results, strict=True) if worker and result]
            for turn in range(self.rounds + 1):
                for worker, result in present:
                    if turn == self.rounds and len(result.seconds) == self.rounds and result.median_s > long_s:
                        continue
                    time.sleep(settling_s)
                    print(file=worker.stdin, flush=True)
                    seconds = json.loads(read_line(worker))
                    result.seconds += seconds if turn > 0 or seconds[0] > long_s else []
            for worker, result in present:
                assert worker.stdin
                worker.stdin.close()
                vars(result).update(json.loads(read_line(worker)))
        return results

    def compare(self, task: Task, contestants: Sequence[Contestant]) -> Results:
        return dict(zip(contestants, self.run([(task, contestant) for contestant in contestants]), strict=True))

    def time_starts(self, commands: Sequence[Sequence[str]]) -> list[Result]:
        results = [Result() for _ in commands]
        for _ in range(8 * self.rounds):
            for (program, *arguments), result in zip(commands, results, strict=True):
                start = time.perf_counter()
                subprocess.run([self.programs / program, *arguments], check=True, stdout=subprocess.DEVNULL)
                result.seconds.append(time.perf_counter() - start)
        return results


def read_line(worker: subprocess.Popen[str], may_be_absent: bool = False) -> str:
    """Skips what libraries print."""
    assert worker.stdout
    while line := worker.stdout.readline():
        if line.startswith("{") or (line.startswith("[") and line[1].isdigit()):
            return line
    if worker.wait() != ABSENT or not may_be_absent:
        raise RuntimeError(f"a contestant failed: {worker.args!r}")
    return ""
