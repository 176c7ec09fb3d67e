"""Real places as `plan views` takes them, and plain judges of a plan."""

import json
import os

import numpy as np

SEEDS = range(int(os.environ.get("VESTIGE_SEEDS", "1")))


def write_obj(file, triangles):
    corners = "".join(f"v {x} {y} {z}\n" for x, y, z in np.reshape(triangles, (-1, 3)))
    file.write_text(corners + "".join(f"f {i + 1} {i + 2} {i + 3}\n" for i in range(0, 3 * len(triangles), 3)))
    return file


def write_stl(file, triangles):
    facets = np.zeros(len(triangles), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
    facets["corners"] = triangles
    file.write_bytes(bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes())


def box_triangles(low, high):
    corners = np.array([[(low, high)[i >> axis & 1][axis] for axis in range(3)] for i in range(8)], float)
    quads = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)]
    return corners[[triangle for a, b, c, d in quads for triangle in ((a, b, c), (a, c, d))]]


def church_parts(data):
    """The triangles of each material."""
    model = json.loads((data / "map/heritage/ctk_church/model_export.json").read_text())
    return {name: np.array(part["pts"])[part["tris"]] for name, part in model["mats_hash"].items()}


def lion_triangles(data):
    """Turned so that z is up, and stood on z = 0."""
    rows = [line.split() for line in (data / "map/heritage/lionstatue.obj").read_text().splitlines() if line]
    vertices = np.array([row[1:4] for row in rows if row[0] == "v"], float)[:, [2, 0, 1]]
    vertices[:, 2] -= vertices[:, 2].min()
    return vertices[[[int(word.split("/")[0]) - 1 for word in row[1:4]] for row in rows if row[0] == "f"]]


def points_on(triangles, count):
    """Evenly by area, with their normals."""
    random = np.random.default_rng(0)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    chosen = random.choice(len(triangles), count, p=areas / areas.sum())
    weights = random.dirichlet([1, 1, 1], count)
    return np.einsum("ij,ijk->ik", weights, triangles[chosen]), normals[chosen] / areas[chosen, None]


def shown(plan, points, normals, triangles):
    """Whether some view has each point in its picture, facing it, with no triangle in between."""
    camera = plan["camera"]
    edge = np.tan(np.radians(camera["fov_deg"] / 2)) * np.array([1, camera["height"] / camera["width"]])
    seen = np.zeros(len(points), bool)
    for view in plan["views"]:
        pose = np.array(view["world_from_camera"])
        rays = points - pose[:3, 3]
        local, lengths = rays @ pose[:3, :3], np.linalg.norm(rays, axis=1)
        framed = (np.abs(local[:, :2]) <= edge * local[:, 2:]).all(1) & (
            np.abs((rays * normals).sum(1)) >= 0.2 * lengths
        )
        # A ray passes through a triangle where it is on one side of the three planes through the eye and an edge.
        a, b, c = np.moveaxis(triangles - pose[:3, 3], 1, 0)
        volumes = (np.cross(a, b) * c).sum(1)
        sides = np.sign(volumes)[:, None] * np.array([np.cross(a, b), np.cross(b, c), np.cross(c, a)])
        for i in np.flatnonzero(framed & ~seen):
            weights = sides @ rays[i]
            crossed = (weights > 0).all(0)
            seen[i] = not (np.abs(volumes[crossed]) / weights[:, crossed].sum(0) < 1 - 0.005 / lengths[i]).any()
    return seen


def along(route, step_m=0.05):
    path = np.array(route["path_m"])
    done_m = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
    return np.column_stack([np.interp(np.arange(0, done_m[-1] + 1e-9, step_m), done_m, axis) for axis in path.T])


def clearance_m(plan, points):
    """From the routes to the nearest of the points, or 2 m if that is less."""
    least_m = 2.0
    for route in plan["routes"]:
        track = along(route)
        for part in np.array_split(track, len(track) // 40 + 1):
            near = points[((points > part.min(0) - least_m) & (points < part.max(0) + least_m)).all(1)]
            least_m = np.linalg.norm(near[:, None] - part, axis=2).min(initial=least_m)
    return least_m
