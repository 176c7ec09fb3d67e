"""Whole commands, beside another build of Vestige: one turn each, in alternation."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import inputs
from contest import Arena, Contestant, Task
from tables import against_goal, figure, head, line

HEADS = ("Command", "Seconds", "Peak MB", "The other build's", "Its peak MB", "Gain", "Goal", "Over decoding", "Goal")


@dataclass(frozen=True)
class Command:
    name: str
    words: Callable[[], Sequence[object]]  # It runs in the benchmarks' folder.
    least_gain: float = 1
    most_over_decoding: float | None = None


def all_commands(data: Path, folder: Path) -> list[Command]:
    def fit(name: str, most_over_decoding: float, *options: str) -> Command:
        return Command(
            f"rti fit {name}",
            lambda: ["rti", "fit", inputs.enlarged_photos(data, folder, 12), *options],
            1,
            most_over_decoding,
        )

    def street(length_m: int) -> Command:
        def words() -> list[object]:
            scans, poses = inputs.street_scans(folder, length_m)
            return ["map", "build", scans, "--poses", poses, "--voxel-m=0.1", "-o", "out.vmap"]

        return Command(f"map build street {length_m} m", words)

    lion_box = ["--box=-0.26,0,0.9,3,1.2,1.9", "--start=5,5,1.5"]
    frames = data / "map/rgbd_7scenes"
    return [
        fit(".ptm", 1.3, "-o", "out.ptm"),
        fit("--normals", 2.5, "-o", "out.ptm", "--normals", "out.png"),
        fit(".html", 3, "-o", "out.html"),
        fit("--align", 6, "-o", "out.ptm", "--align"),
        Command("scan register", lambda: ["scan", "register", *inputs.facade_scans(data)[0], "-o", "out-site"], 1.5),
        Command(
            "plan views", lambda: ["plan", "views", inputs.upright_lion(data, folder), *lion_box, "-o", "out-plan"], 2
        ),
        Command("map build 5 cm", lambda: ["map", "build", frames, "-o", "out.vmap"], 2),
        Command("map build 2 cm", lambda: ["map", "build", frames, "--voxel-m=0.02", "-o", "out.vmap"], 2),
        street(30),
        street(300),
        Command("slam", lambda: ["slam", data / "uav/euroc_mh01", "-o", "out-slam"], 2),
    ]


def run_once(program: Path, words: Sequence[object], folder: Path) -> tuple[float, float]:
    """Seconds and peak MB."""
    folder.mkdir(exist_ok=True)
    peak = folder / "peak-kb.txt"
    command = [
        str(word) for word in ("time", "--format=%M", f"--output={peak}", program, *words, "--device=cpu", "--quiet")
    ]
    os.sync()  # Or one turn would pay for the last one's output.
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start, int(peak.read_text(encoding="utf-8")) / 1024


def decoding_s(arena: Arena, data: Path) -> float:
    decoder = Contestant("libjpeg-turbo", len(os.sched_getaffinity(0)))
    [result] = arena.run([(Task("rti_fit", [inputs.enlarged_photos(data, arena.folder, 12)]), decoder)])
    assert result
    return result.median_s


def compare_commands(arena: Arena, commands: Sequence[Command], data: Path, other: Path | None) -> None:
    programs = [arena.programs / "vestige", *([other] if other else [])]
    decode_s = decoding_s(arena, data) if any(command.most_over_decoding for command in commands) else None
    print(head("Whole commands on all cores" + (f". Decoding takes {figure(decode_s)} s" if decode_s else ""), HEADS))
    for command in commands:
        words = command.words()
        turns = [
            [run_once(program, words, arena.folder / f"build-{i}") for i, program in enumerate(programs)]
            for _ in range(arena.rounds)
        ]
        medians = [
            [statistics.median(values) for values in zip(*runs, strict=True)] for runs in zip(*turns, strict=True)
        ]
        cells = [figure(value) for of_program in medians for value in of_program]
        if other:
            gain = medians[1][0] / medians[0][0]
            cells += [figure(gain), against_goal(gain, command.least_gain)]
        cells += [""] * (6 - len(cells))
        if decode_s and command.most_over_decoding:
            over = medians[0][0] / decode_s
            cells += [
                figure(over),
                f"{command.most_over_decoding:g}: {'met' if over <= command.most_over_decoding else 'MISSED'}",
            ]
        print(line([command.name, *cells, *[""] * (8 - len(cells))]), flush=True)
