"""Simulated flights of 56 positions. VESTIGE_SEEDS asks for more of each than one."""

import json

from places import SEEDS


def fly_56_lights(vestige, folder, name, site_and_target, *flags):
    """In twice the usual gusts and pose noise, by the drones' own lasers. Returns the plan."""
    plan = json.loads(
        vestige("plan", "lights", *site_and_target, "--lights=56", "-o", folder / "plan", "--json").stdout
    )
    for seed in SEEDS:
        rough = "--gust-mps2=0.3", "--pose-noise-m=0.02", "--locate=laser", "--photo-px=64", "--seed", seed
        flight = json.loads(
            vestige("fly", folder / "plan", "--link=sim", *rough, *flags, "-o", folder / str(seed), "--json").stdout
        )
        truth = flight["truth"]
        print(
            name,
            seed,
            plan["lights"],
            f"{plan['flight_time_s']:.0f} {flight['duration_s']:.0f}",
            flight["detours"],
            *truth.values(),
        )
        assert flight["simulated"]
        assert len(list((folder / str(seed) / "photos").glob("light_*.jpg"))) == plan["lights"]
        assert truth["min_clearance_m"] > 0.55
        assert truth["min_separation_m"] > 1.05
        assert (truth["fov_intrusions"], truth["downwash_entries"]) == (0, 0)
        assert truth["worst_light_miss_m"] < 0.15
        assert 0.001 < truth["worst_pose_error_m"] < 0.05
        assert 0.9 < flight["duration_s"] / plan["flight_time_s"] < 1.25
    return plan
