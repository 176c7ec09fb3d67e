"""Whether a contestant's answer is as good as it must be for its time to count."""

from collections.abc import Sequence

import numpy as np
from contest import Judge, Verdict
from inputs import Poses


def no_answer(_answer: Sequence[float], _ours: Sequence[float]) -> Verdict:
    return Verdict("")


def close_to_ours(tolerance: float, unit: str = "", least_share: float = 1) -> Judge:
    def judge(answer: Sequence[float], ours: Sequence[float]) -> Verdict:
        if answer is ours:
            return Verdict("")
        share = float(np.mean(np.abs(np.subtract(answer, ours)) <= tolerance))
        closeness = f"within {tolerance:g}{unit} of ours" if tolerance else "as ours"
        return Verdict(f"{np.floor(10000 * share) / 100:g}% {closeness}", share >= least_share)

    return judge


def close_to_truth(truths: Poses, most_m: float, most_deg: float) -> Judge:
    def judge(answer: Sequence[float], _ours: Sequence[float]) -> Verdict:
        errors = np.linalg.inv(truths) @ np.reshape(answer, (-1, 4, 4))
        off_m = np.linalg.norm(errors[:, :3, 3], axis=1).max()
        # From the skew part, since the rounding of a reference's file would swamp a small angle's cosine.
        turns = errors[:, :3, :3]
        sines = np.linalg.norm(turns - turns.transpose(0, 2, 1), axis=(1, 2)) / 8**0.5
        off_deg = np.degrees(np.arctan2(sines, (np.trace(turns, axis1=1, axis2=2) - 1) / 2)).max()
        return Verdict(f"off by {1000 * off_m:.0f} mm, {off_deg:.2f}°", off_m <= most_m and off_deg <= most_deg)

    return judge


def like_voxel_counts(answer: Sequence[float], ours: Sequence[float]) -> Verdict:
    return Verdict(f"{answer[0]:,.0f} occupied, {answer[1]:,.0f} free", bool(np.allclose(answer, ours, rtol=0.1)))


def file_size(answer: Sequence[float], _ours: Sequence[float]) -> Verdict:
    return Verdict(f"{answer[0]:,.0f} bytes")
