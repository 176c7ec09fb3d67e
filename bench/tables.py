"""The results as Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass

from contest import OURS, Contestant, Result, Results
from rows import Row

ROW_HEADS = ("Work", "Contestant", "Threads", "ms", "Ratio", "Goal", "Peak MB", "Share of limit", "Answer")


@dataclass(frozen=True)
class Limits:
    bytes_per_s: float
    operations_per_s: float

    def share_of(self, work: Result, seconds: float) -> str:
        memory, arithmetic = work.bytes / self.bytes_per_s, work.operations / self.operations_per_s
        return f"{figure(100 * max(memory, arithmetic) / seconds, 2)}% {'memory' if memory > arithmetic else 'FMA'}"


def figure(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def head(title: str, cells: Sequence[str]) -> str:
    return f"\n{title}\n\n{line(cells)}\n{'|---' * len(cells)}|"


def against_goal(ratio: float, goal: float | None, is_accurate: bool = True) -> str:
    if goal is None:
        return ""
    return f"{goal:g}: {'met' if ratio >= goal and is_accurate else 'MISSED'}"


def row_lines(row: Row, results: Results, limits: dict[int, Limits]) -> list[str]:
    """A peer's ratio is its time over ours with as many threads. Any other is against our one thread."""
    first = results[Contestant(OURS)]
    assert first
    lines: list[str] = []
    for contestant, result in results.items():
        label = [row.name if not lines else "", contestant.name, contestant.threads]
        if result is None:
            lines.append(line([*label[:2], "", "not measured", *[""] * 5]))
            continue
        verdict = row.judge(result.answer, first.answer)
        ratio, goal = first.median_s / result.median_s, ""
        if contestant.name in row.goals:
            ours = results[Contestant(OURS, contestant.threads)]
            assert ours
            ratio = result.median_s / ours.median_s
            goal = against_goal(ratio, row.goals[contestant.name], row.judge(ours.answer, first.answer).is_accurate)
        is_on_gpu = "CUDA" in contestant.name
        share = "" if is_on_gpu else limits[contestant.threads].share_of(first, result.median_s)
        cells = [
            figure(1000 * result.median_s),
            "" if result is first else figure(ratio),
            goal,
            f"{result.peak_mb:.0f}",
        ]
        lines.append(
            line([*label, *cells, share, verdict.text + ("" if verdict.is_accurate else " (outside the limit)")])
        )
    return lines
