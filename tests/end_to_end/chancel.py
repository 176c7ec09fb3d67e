"""A scanned room whose wall at x = 6 has a panel, and plain judges of plans in it."""

import numpy as np
import places
from formats import read_json
from scans import write_ply

ROOM = np.array([[-6, -5, 0], [6, 5, 7.0]])
PANEL = "--box=6,0,3,0.3,2,1.4"


def write_scans(folder, stations, boxes=(), beams=250_000):
    """Each in its scanner's frame. Returns the arguments that name them as a site."""
    (folder / "scans").mkdir(exist_ok=True)
    for i, station in enumerate(stations):
        rays = np.random.default_rng(i).normal(size=(beams, 3))
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        ranges = ((ROOM[:, None] - station) / rays).max(0).min(1)
        for box in boxes:
            spans = (np.array(box)[:, None] - station) / rays
            enter, leave = spans.min(0).max(1), spans.max(0).min(1)
            ranges = np.where((enter > 0) & (enter < leave), np.minimum(enter, ranges), ranges)
        write_ply(folder / f"scans/s{i}.ply", rays * ranges[:, None])
    rows = [f"s{i}.ply 1 0 0 {x} 0 1 0 {y} 0 0 1 {z}\n" for i, (x, y, z) in enumerate(stations)]
    (folder / "poses.txt").write_text("".join(rows))
    return [folder / "scans", "--poses", folder / "poses.txt"]


def sorties_of(folder):
    plan = read_json(folder / "plan.json")
    return [plan, *plan.get("later_sorties", [])]


def track_of(route):
    return np.concatenate([places.along(leg, 0.02) for leg in [*route["legs"], route["way_home"]]])


def tracks_of(folder):
    routes = [route for sortie in sorties_of(folder) for route in [*sortie["cameras"], sortie.get("lamp")] if route]
    return np.concatenate([track_of(route) for route in routes])


def distance_m(points, box):
    return np.linalg.norm(points - np.clip(points, *box), axis=1).min()
