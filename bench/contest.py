"""Runs the contestants of one row in turns, each in a process of its own. worker.cpp describes what they say."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

ABSENT = 3
OURS = "Vestige"
OURS_APART = "Vestige, a process on each core"
OURS_AVX2 = "Vestige, AVX2"
OURS_CUDA = ("Vestige, CUDA with transfers", "Vestige, CUDA kernels alone")

Worker = subprocess.Popen[str]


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

    def start(self, task: Task, contestant: Contestant, folder: Path) -> Worker:
        program: list[object] = [self.programs / "bench_worker"]
        if contestant.name in ("small_gicp", "lazrs", "kiss_icp"):
            program = [sys.executable, Path(__file__).with_name(f"{contestant.name}_worker.py")]
        words = [*program, task.work, contestant.name, contestant.threads, task.size, task.voxel_m, folder]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
        environment |= {"OMP_NUM_THREADS": str(contestant.threads), **best_openblas_kernel()}
        command = [str(word) for word in (*words, *task.inputs)]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)

    def start_team(self, task: Task, contestant: Contestant, stack: ExitStack) -> list[Worker]:
        """One process, or none where the machine lacks what it takes.

        OURS_APART has one for each thread. They share nothing, so their gain is the most that threads could have.
        """
        copies = contestant.threads if contestant.name == OURS_APART else 1
        each = Contestant(contestant.name, contestant.threads // copies)
        team = []
        for copy, core in enumerate(sorted(os.sched_getaffinity(0), reverse=True)[:copies]):
            folder = self.folder / f"copy-{copy}" if copy else self.folder
            folder.mkdir(exist_ok=True)
            worker = stack.enter_context(self.start(task, each, folder))
            if not read_line(worker, may_be_absent=True):
                return []
            if each.threads == 1:  # Cores differ, and virtual ones all the more.
                os.sched_setaffinity(worker.pid, {core})
            team.append(worker)
        return team

    def run(self, entries: Sequence[tuple[Task, Contestant]]) -> list[Result | None]:
        """A first turn lets buffers grow, and counts only if it is long enough for that not to matter.

        Quick rows get more turns, since a core's speed changes within seconds.
        """
        long_s, most_turns, enough_s = 1.0, 8 * self.rounds, 3 * self.rounds
        with ExitStack() as stack:
            teams = [self.start_team(task, contestant, stack) for task, contestant in entries]
            results = [Result() if team else None for team in teams]
            present = [(team, result) for team, result in zip(teams, results, strict=True) if result]
            end_s = time.perf_counter() + enough_s
            for turn in range(most_turns):
                if turn > self.rounds and time.perf_counter() > end_s:
                    break
                for team, result in present:
                    if len(result.seconds) < self.rounds or result.median_s < long_s:
                        seconds = take_turn(team)
                        result.seconds += seconds if turn > 0 or seconds[0] > long_s else []
            for team, result in present:
                for worker in team:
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


def take_turn(team: Sequence[Worker]) -> list[float]:
    """The seconds for each piece of work done."""
    for worker in team:
        print(file=worker.stdin, flush=True)
    runs = [json.loads(read_line(worker)) for worker in team]
    for worker in team:
        wait_until_idle(worker)
    return [1 / sum(1 / seconds for seconds in at_once) for at_once in zip(*runs, strict=False)]


def wait_until_idle(worker: Worker) -> None:
    """Threads spin for a while before they sleep, and would take a core from the next contestant."""
    for _ in range(60):
        with suppress(OSError):  # A thread has just ended.
            states = [file.read_text(encoding="utf-8") for file in Path(f"/proc/{worker.pid}/task").glob("*/stat")]
            if not any(") R " in state for state in states):
                return
        time.sleep(0.005)


def read_line(worker: Worker, may_be_absent: bool = False) -> str:
    """Skips what libraries print."""
    assert worker.stdout
    while line := worker.stdout.readline():
        if line.startswith("{") or (line.startswith("[") and line[1].isdigit()):
            return line
    if worker.wait() != ABSENT or not may_be_absent:
        raise RuntimeError(f"a contestant failed: {worker.args!r}")
    return ""
