"""Relightable images and photos, read and written with nothing of the product's."""

import json
import struct
import zlib
from dataclasses import dataclass

import numpy as np
from formats import ptm_basis
from PIL import Image

WEB_ORDER = [5, 3, 4, 0, 2, 1]


def hsh_basis(lights, terms):
    lights = np.asarray(lights, float)
    p, z = np.arctan2(lights[..., 1], lights[..., 0]), np.maximum(lights[..., 2], 0)
    q, t, cos, sin = z - z * z, 2 * z - 1, np.cos, np.sin
    s = np.sqrt(np.maximum(q, 0))
    squares = [0.5, 6, 1.5, 6, 30, 30, 2.5, 30, 30, 140, 210, 84, 3.5, 84, 210, 140]
    shapes = [z * 0 + 1, s * cos(p), t, s * sin(p), -q * cos(2 * p), t * s * cos(p), 1 - 6 * q, t * s * sin(p)]
    shapes += [-q * sin(2 * p), q * s * cos(3 * p), -t * q * cos(2 * p), s * (1 - 5 * q) * cos(p), t * (1 - 10 * q)]
    shapes += [s * (1 - 5 * q) * sin(p), -t * q * sin(2 * p), q * s * sin(3 * p)]
    return (np.stack(shapes, axis=-1) * np.sqrt(np.array(squares) / np.pi))[..., :terms]


def basis_of(lights, terms):
    return ptm_basis(lights) if terms == 6 else hsh_basis(lights, terms)


@dataclass
class Relightable:
    coefficients: np.ndarray  # [row, column, channel, term]

    def __call__(self, light):
        unit = np.divide(light, np.linalg.norm(light))
        return np.tensordot(self.coefficients, basis_of(unit, self.coefficients.shape[-1]), 1).clip(0, 255)

    def __post_init__(self):
        self.coefficients = np.ascontiguousarray(self.coefficients)


def read_ptm_file(file):
    version, kind, width, height, scales, biases, body = file.read_bytes().split(b"\n", 6)
    size, body = (int(height), int(width)), np.frombuffer(body, np.uint8)
    biases, scales = np.array([int(bias) for bias in biases.split()]), np.array(scales.split(), float)
    assert version == b"PTM_1.2"
    assert ((biases >= 0) & (biases <= 255)).all()
    if kind == b"PTM_FORMAT_RGB":
        return Relightable(((body.reshape(3, *size, 6) - biases) * scales).transpose(1, 2, 0, 3)[::-1])
    assert kind == b"PTM_FORMAT_LRGB"
    terms, color = np.split(body, [len(body) * 2 // 3])
    return Relightable(((terms.reshape(*size, 1, 6) - biases) * scales * color.reshape(*size, 3, 1) / 255)[::-1])


def read_rti_file(file):
    first, kind, size, layout, body = file.read_bytes().split(b"\n", 4)
    (width, height, _), (terms, *rest) = map(int, size.split()), map(int, layout.split())
    assert (first, kind, rest) == (b"#HSH1.2", b"3", [2, 1])
    scales, biases = np.frombuffer(body[: 8 * terms], "<f4").reshape(2, terms)
    return Relightable(
        np.frombuffer(body[8 * terms :], np.uint8).reshape(height, width, 3, terms) * scales + 255 * biases
    )


def read_web_folder(folder):
    info = json.loads((folder / "info.json").read_text())
    planes = np.concatenate([np.array(Image.open(folder / f"plane_{i}.jpg")) for i in range(info["nplanes"] // 3)], 2)
    assert planes.shape[:2] == (info["height"], info["width"])
    planes = (planes / 255 - info["materials"][0]["bias"]) * info["materials"][0]["scale"]
    if info["colorspace"] == "lrgb":
        terms = planes[..., :3, None] * planes[..., None, 3:]
    else:
        terms = planes.reshape(*planes.shape[:2], -1, 3).swapaxes(2, 3)
    return Relightable(255 * (terms[..., np.argsort(WEB_ORDER)] if info["type"] == "ptm" else terms))


def read_relightable(path):
    return {".ptm": read_ptm_file, ".rti": read_rti_file, "": read_web_folder}[path.suffix](path)


def least_squares(photos, lights, terms):
    return Relightable(np.tensordot(photos, np.linalg.pinv(basis_of(lights, terms)), (0, 1)))


def psnr_db(picture, truth):
    return 10 * np.log10(255**2 / max(np.mean((picture - np.asarray(truth, float)) ** 2), 1e-9))


def mean_psnr_db(image, photos, lights):
    return np.mean([psnr_db(image(light), photo) for light, photo in zip(lights, photos, strict=True)])


def read_picture(file):
    return np.array(Image.open(file).convert("RGB"), float)


def read_png16(file):
    """Pillow drops the low bytes of RGB, but it will undo the filters if it is told to read the other ones."""
    halves = []
    for raw_mode in ("RGB;16B", "RGB;16L"):
        image = Image.open(file)
        assert image.tile[0].args == "RGB;16B"
        image.tile = [image.tile[0]._replace(args=raw_mode)]
        halves.append(np.array(image, float))
    return (256 * halves[0] + halves[1]) / 65535


def read_normals(file):
    normals = 2 * read_png16(file) - 1
    return normals / np.linalg.norm(normals, axis=2, keepdims=True)


def write_png16(file, values):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    rows = b"".join(b"\0" + row.tobytes() for row in np.round(values * 65535).astype(">u2"))
    header = struct.pack(">IIBBBBB", values.shape[1], values.shape[0], 16, 2, 0, 0, 0)
    file.write_bytes(
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows, 1)) + chunk(b"IEND", b"")
    )


def angles_deg(first, second):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), np.sum(first * second, axis=-1)))


def write_lp(file, names, lights):
    rows = [f"{name} {x:.9f} {y:.9f} {z:.9f}" for name, (x, y, z) in zip(names, lights, strict=True)]
    file.write_text("\n".join([str(len(rows)), *rows]) + "\n")
    return file


def write_capture(folder, photos, lights, suffix=".png", **options):
    folder.mkdir(exist_ok=True)
    names = [f"photo{i}{suffix}" for i in range(len(lights))]
    for name, photo in zip(names, photos, strict=True):
        picture = (
            photo
            if isinstance(photo, Image.Image)
            else Image.fromarray(np.clip(np.round(photo), 0, 255).astype(np.uint8))
        )
        picture.save(folder / name, **{"compress_level": 1, **options})
    return write_lp(folder / "lights.lp", names, lights)
