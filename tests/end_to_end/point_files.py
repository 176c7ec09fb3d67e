"""Point files with fields, made and read by laspy, libE57Format and NumPy."""

import json

import laspy
import numpy as np
import pye57
import pyproj
from pye57 import libe57
from scans import PLY_TYPES

UTM = np.array([512_000.0, 5_412_000.0, 300.0])


def info(vestige, *arguments):
    return json.loads(vestige("scan", "info", "--json", *arguments).stdout)


def plain_las(file, points, crs=None, scales=(0.001,) * 3, version="1.4", point_format=6):
    las = laspy.create(point_format=point_format, file_version=version)
    las.header.offsets, las.header.scales = np.floor(points.min(0)), scales
    if crs:
        las.header.add_crs(pyproj.CRS(crs))
    las.x, las.y, las.z = points.T
    las.write(file)
    return file


def full_las(point_format, count=500, seed=0, points=None):
    """Every bit of every field is drawn at random."""
    draw = np.random.default_rng(seed)
    las = laspy.create(point_format=point_format, file_version="1.4")
    las.header.offsets, las.header.scales = (UTM if points is None else np.zeros(3)), [0.001, 0.001, 0.0005]
    las.add_extra_dims(
        [
            laspy.ExtraBytesParams("Amplitude", "i2", "in decibels", offsets=[-3], scales=[0.01]),
            laspy.ExtraBytesParams("stamp_ns", "u8"),
            laspy.ExtraBytesParams("temperature", "f4"),
            laspy.ExtraBytesParams("triple", "3u2"),
        ]
    )
    las.x, las.y, las.z = (draw.uniform(-50, 50, (count, 3)) + UTM if points is None else points).T
    records = las.points.array
    for name in records.dtype.names[3:]:
        kind = records[name].dtype
        if kind.kind == "f":
            records[name] = draw.uniform(-9, 90, records[name].shape)
        else:
            records[name] = draw.integers(
                np.iinfo(kind).min, min(np.iinfo(kind).max, 2**62), records[name].shape, kind, True
            )
    las.header.global_encoding.gps_time_type = laspy.header.GpsTimeType.STANDARD
    las.header.vlrs.append(laspy.VLR("a survey firm", 7, "its own record", b"kept"))
    return las


def read_records(file):
    """Of a binary PLY or PCD, or of a CSV."""
    if file.suffix == ".csv":
        return np.genfromtxt(file, delimiter=",", names=True, dtype=None, deletechars="")
    header, body = file.read_bytes().split(b"end_header\n" if file.suffix == ".ply" else b"DATA binary\n", 1)
    lines = [line.split() for line in header.decode().splitlines()]
    if file.suffix == ".ply":
        return np.frombuffer(body, [(line[2], PLY_TYPES[line[1]]) for line in lines if line[0] == "property"])
    rows = zip(
        *(next(line[1:] for line in lines if line[0] == key) for key in ("FIELDS", "TYPE", "SIZE", "COUNT")),
        strict=True,
    )
    return np.frombuffer(
        body, [(name, f"<{kind.lower()}{size}", () if n == "1" else (int(n),)) for name, kind, size, n in rows]
    )


def e57_fields(file, index=0):
    e57 = pye57.E57(str(file))
    header = e57.get_header(index)
    values = {name: np.zeros(header.point_count) for name in header.point_fields}
    buffers = libe57.VectorSourceDestBuffer()
    for name, array in values.items():
        buffers.append(libe57.SourceDestBuffer(e57.image_file, name, array, len(array), True, True))
    reader = header.points.reader(buffers)
    assert reader.read() == header.point_count
    reader.close()
    return values


def e57_images(file):
    """Each image's name, its position if it has one, the index of its scan, and the bytes of its blobs."""
    e57 = pye57.E57(str(file))
    guids = [e57.get_header(i)["guid"].value() for i in range(e57.scan_count)]
    images = []
    for image in (e57.root["images2D"][i] for i in range(len(e57.root["images2D"]))):
        blobs = {}
        for kind in ("visualReference", "pinhole", "spherical", "cylindrical"):
            for part in ("jpegImage", "pngImage", "imageMask"):
                if image.isDefined(f"{kind}Representation/{part}"):
                    blobs[kind, part] = image[f"{kind}Representation"][part].read_buffer().tobytes()
        position = [image["pose"]["translation"][axis].value() for axis in "xyz"] if image.isDefined("pose") else None
        owner = image["associatedData3DGuid"].value() if image.isDefined("associatedData3DGuid") else None
        images.append((image["guid"].value(), position, guids.index(owner) if owner in guids else None, blobs))
    return images
