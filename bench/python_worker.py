"""A contestant in Python, with the arguments and the lines of worker.cpp."""

import json
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

TURN_S = 0.05


def status_mb(key: str) -> float:
    words = Path("/proc/self/status").read_text(encoding="utf-8").split()
    return int(words[words.index(key) + 1]) * 1.024e-3


def take_turns(prepare: Callable[[int, float, list[str]], Callable[[], Sequence[float]]]) -> None:
    """`prepare` gets the threads, the voxel size and the files. Only what it returns is timed."""
    idle_mb = status_mb("VmRSS:")
    run = prepare(int(sys.argv[3]), float(sys.argv[5]), sys.argv[7:])
    Path("/proc/self/clear_refs").write_text("5", encoding="utf-8")
    print("{}", flush=True)
    answer: Sequence[float] = []
    for _ in sys.stdin:
        seconds: list[float] = []
        while sum(seconds) < TURN_S:
            start = time.perf_counter()
            answer = run()
            seconds.append(time.perf_counter() - start)
        print(json.dumps(seconds), flush=True)
    print(json.dumps({"peak_mb": status_mb("VmHWM:") - idle_mb, "answer": answer}))
