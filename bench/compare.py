"""Times Vestige beside its peers, and prints the tables of docs/performance.md. Run it as `./run.sh bench`."""

import argparse
import os
import re
import subprocess
from pathlib import Path

import inputs
import tables
from commands import all_commands, compare_commands
from contest import OURS, OURS_APART, OURS_AVX2, OURS_CUDA, Arena, Contestant, Task
from live import compare_odometry, time_live_stages
from pairs import compare_pairs
from rows import SERIAL_PEERS, Growth, Row, all_growths, all_rows
from tables import Limits, figure, head, line

ROOT = Path(__file__).resolve().parent.parent


def measure_limits(arena: Arena, thread_counts: list[int]) -> dict[int, Limits]:
    """The best runs, since a limit is what the machine can do."""
    print(head("The machine's limits", ("Threads", "Reading memory, GB/s", "Multiply-adds, GFLOP/s")))
    limits = {}
    for threads in thread_counts:
        memory, arithmetic = arena.run(
            [(Task(work), Contestant("limit", threads)) for work in ("memory", "arithmetic")]
        )
        assert memory
        assert arithmetic
        limit = Limits(memory.bytes / min(memory.seconds), arithmetic.operations / min(arithmetic.seconds))
        print(line((threads, figure(limit.bytes_per_s / 1e9), figure(limit.operations_per_s / 1e9))), flush=True)
        limits[threads] = limit
    return limits


def compare_rows(arena: Arena, rows: list[Row], thread_counts: list[int]) -> None:
    limits = measure_limits(arena, thread_counts)
    title = "Medians. A peer's ratio is its time over ours with as many threads; ours is the gain over our one thread"
    print(head(title, tables.ROW_HEADS))
    for row in rows:
        contestants = [Contestant(OURS, threads) for threads in thread_counts] + [Contestant(OURS_AVX2)]
        contestants += [Contestant(OURS_APART, threads) for threads in thread_counts[1:]]
        for peer in row.goals:
            contestants += [
                Contestant(peer, threads) for threads in thread_counts[: 1 if peer.startswith(SERIAL_PEERS) else 2]
            ]
        contestants += [Contestant(name, thread_counts[-1]) for name in OURS_CUDA]
        print(*tables.row_lines(row, arena.compare(row.task(), contestants), limits), sep="\n", flush=True)


def compare_starts(arena: Arena) -> None:
    ours, empty = arena.time_starts([("vestige", "--version"), ("empty_open3d",)])
    ratio = empty.median_s / ours.median_s
    print(head("Starting", ("`vestige --version`, ms", "An empty program with Open3D, ms", "Ratio", "Goal")))
    times_ms = (figure(1000 * result.median_s) for result in (ours, empty))
    print(line((*times_ms, figure(ratio), tables.against_goal(ratio, 0.667))), flush=True)


def compare_laz(arena: Arena, files: dict[str, Path], thread_counts: list[int]) -> None:
    print(head("Reading LAZ", ("File", "Threads", "Vestige, ms", "lazrs, ms", "Ratio", "Goal")))
    for name, file in files.items():
        for threads in thread_counts:
            ours, theirs = arena.run([(Task("laz_read", [file]), Contestant(who, threads)) for who in (OURS, "lazrs")])
            assert ours
            assert theirs
            assert ours.answer == theirs.answer
            ratio = theirs.median_s / ours.median_s
            times_ms = (figure(1000 * result.median_s) for result in (ours, theirs))
            print(line((name, threads, *times_ms, figure(ratio), tables.against_goal(ratio, 1))), flush=True)


def compare_sizes(arena: Arena, growths: list[Growth], threads: int) -> None:
    print(head("At ten times the size", ("Work", "Ten times the", "ms", "Times", "Peak MB", "Times")))
    for growth in growths:
        small, large = arena.run([(task, Contestant(OURS, threads)) for task in growth.tasks()])
        assert small
        assert large
        cells = [growth.name, growth.what]
        for before, after in ((1000 * small.median_s, 1000 * large.median_s), (small.peak_mb, large.peak_mb)):
            cells += [f"{figure(before, 2)} to {figure(after, 2)}", figure(after / before, 2)]
        print(line(cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="./run.sh bench",
        description="Times Vestige beside its peers.",
        epilog="For ours alone, with Google Benchmark's flags, see `./run.sh bench kernels --help`.",
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="how rows' names start, or laz, pairs, odometry, live, start, growth or command",
    )
    parser.add_argument("--rounds", type=int, default=5, help="the fewest turns of each contestant (default: 5)")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="the real data")
    parser.add_argument("--beside", type=Path, metavar="PROGRAM", help="another build of vestige, for the commands")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    if not (options.data / "scan/eth_tls_facade").is_dir():
        parser.error(f"the real data is not in {options.data}; give --data, or run `vestige doctor --bench`")
    if options.beside and not os.access(options.beside, os.X_OK):
        parser.error(f"{options.beside} is no program")
    options.data = options.data.resolve()
    arena = Arena(ROOT / "build/bin", ROOT / "build/bench-files", options.rounds)
    arena.folder.mkdir(parents=True, exist_ok=True)
    rows, growths = all_rows(options.data, arena.folder), all_growths(options.data, arena.folder)
    names = [row.name for row in rows] + ["laz", "pairs", "odometry", "live", "start"]
    names += [f"growth {growth.name}" for growth in growths]
    commands = all_commands(options.data, arena.folder)
    names += [f"command {command.name}" for command in commands]
    for wanted in options.names:
        if not any(name.startswith(wanted) for name in names):
            parser.error(f"no row starts with {wanted!r}; there are {', '.join(dict.fromkeys(names))}")
    chosen = {name for name in names if name.startswith(tuple(options.names or [""]))}

    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))
    print(processor[1] if processor else os.uname().machine, flush=True)
    subprocess.run([arena.programs / "vestige", "doctor"], check=False)
    thread_counts = sorted({1, len(os.sched_getaffinity(0))})
    if rows := [row for row in rows if row.name in chosen]:
        compare_rows(arena, rows, thread_counts)
    if "laz" in chosen:
        compare_laz(arena, inputs.laz_files(options.data, arena.folder), thread_counts)
    if "pairs" in chosen:
        compare_pairs(arena.programs / "vestige", options.data, arena.folder)
    if "odometry" in chosen:
        compare_odometry(arena, options.data, thread_counts)
    if "live" in chosen:
        time_live_stages(arena)
    if "start" in chosen:
        compare_starts(arena)
    if growths := [growth for growth in growths if f"growth {growth.name}" in chosen]:
        compare_sizes(arena, growths, thread_counts[-1])
    if commands := [command for command in commands if f"command {command.name}" in chosen]:
        compare_commands(arena, commands, options.data, options.beside and options.beside.resolve())


if __name__ == "__main__":
    main()
