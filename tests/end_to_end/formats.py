"""Readers and writers that share nothing with the product."""

import json

import numpy as np


def ptm_basis(lights):
    u, v = np.asarray(lights)[..., 0], np.asarray(lights)[..., 1]
    return np.stack([u * u, v * v, u * v, u, v, np.ones_like(u)], axis=-1)


def read_ptm(file):
    """Returns the coefficients as [row from the top, column, channel, term]."""
    version, kind, width, height, scales, biases, body = file.read_bytes().split(b"\n", 6)
    assert (version, kind) == (b"PTM_1.2", b"PTM_FORMAT_RGB")
    biases = np.array([int(bias) for bias in biases.split()])
    assert ((biases >= 0) & (biases <= 255)).all()
    codes = np.frombuffer(body, np.uint8).reshape(3, int(height), int(width), 6)
    return ((codes - biases) * np.array([float(scale) for scale in scales.split()]))[:, ::-1].transpose(1, 2, 0, 3)


def relight(coefficients, light):
    return np.clip(coefficients @ ptm_basis(light), 0, 255)


def read_lp(file):
    rows = [line.rsplit(None, 3) for line in file.read_text().splitlines()[1:] if line.strip()]
    lights = np.array([row[1:] for row in rows], float)
    return [file.parent / row[0] for row in rows], lights / np.linalg.norm(lights, axis=1, keepdims=True)


def read_json(file):
    return json.loads(file.read_text())


def pose_errors(pose, truth):
    """Returns metres and degrees."""
    difference = np.linalg.inv(truth) @ np.array(pose)
    skew = difference[:3, :3] - difference[:3, :3].T
    angle = np.arctan2(np.linalg.norm(skew) / np.sqrt(8), (np.trace(difference[:3, :3]) - 1) / 2)
    return np.linalg.norm(difference[:3, 3]), np.degrees(angle)


def write_ply_mesh(file, corners, faces):
    lines = ["ply", "format ascii 1.0", f"element vertex {len(corners)}"]
    lines += [f"property double {axis}" for axis in "xyz"]
    lines += [f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header"]
    lines += [" ".join(map(str, corner)) for corner in corners]
    lines += [f"3 {a} {b} {c}" for a, b, c in faces]
    file.write_text("\n".join(lines) + "\n")


def write_room(file, offset=(0, 0, 0)):
    """A closed room of 12 x 10 x 7 m as a PLY mesh, with its faces inwards. The wall at x = 6 is the target."""
    corners = [np.add((x, y, z), offset) for x in (-6, 6) for y in (-5, 5) for z in (0, 7)]
    quads = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    write_ply_mesh(file, corners, [face for a, b, c, d in quads for face in ((a, c, b), (a, d, c))])


def dome_lights():
    angles = [(2.4 * i, 0.15 + 0.06 * i) for i in range(12)]
    return np.array([(np.cos(a) * np.sin(t), np.sin(a) * np.sin(t), np.cos(t)) for a, t in angles])


def write_dome_lp(file):
    """For photos named p0.png on."""
    file.write_text("".join(f"p{i}.png {x} {y} {z}\n" for i, (x, y, z) in enumerate(dome_lights())))
