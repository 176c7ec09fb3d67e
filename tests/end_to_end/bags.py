"""Writes bags in every container with PyPI's rosbags, and reads MCAP files with PyPI's mcap."""

import io
from pathlib import Path

import numpy as np
from mcap.reader import make_reader
from PIL import Image
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from stereo import sensor_of

ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
ROS1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
CONTAINERS = ["bag", "bag-lz4", "bag-bz2", "db3", "db3-file", "db3-message", "mcap", "mcap-storage", "mcap-file"]
FIELD_TYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}


def built(store, value):
    """A message is a pair of its type and its fields, so that one description serves both versions of ROS."""
    if isinstance(value, list):
        return [built(store, item) for item in value]
    if not isinstance(value, tuple):
        return value
    name, fields = value[0].replace("/", "/msg/"), value[1]
    if store is ROS1 and name.endswith("Header"):
        fields = {"seq": 0, **fields}
    if store is ROS1 and name.endswith("CameraInfo"):
        fields = {key.upper() if len(key) == 1 else key: item for key, item in fields.items()}
    return store.types[name](**{key: built(store, item) for key, item in fields.items()})


def header(ns, frame):
    stamp = "builtin_interfaces/Time", {"sec": int(ns) // 10**9, "nanosec": int(ns) % 10**9}
    return "std_msgs/Header", {"stamp": stamp, "frame_id": frame}


def as_bytes(array):
    return np.frombuffer(np.ascontiguousarray(array).tobytes(), np.uint8)


def image(ns, frame, pixels, encoding=None, padding=0):
    usual = {"u1": "mono8" if pixels.ndim == 2 else "rgb8", "u2": "16UC1", "f4": "32FC1"}[pixels.dtype.str[1:]]
    rows = np.pad(as_bytes(pixels).reshape(len(pixels), -1), [(0, 0), (0, padding)])
    fields = {"height": pixels.shape[0], "width": pixels.shape[1], "encoding": encoding or usual}
    fields |= {"is_bigendian": int(pixels.dtype.str[0] == ">"), "step": rows.shape[1], "data": rows.ravel()}
    return "sensor_msgs/Image", {"header": header(ns, frame), **fields}


def compressed_image(ns, frame, pixels, form="png", head=b""):
    packed = io.BytesIO()
    Image.fromarray(pixels).save(packed, "png", compress_level=1)
    data = np.frombuffer(head + packed.getvalue(), np.uint8)
    return "sensor_msgs/CompressedImage", {"header": header(ns, frame), "format": form, "data": data}


def camera_info(ns, frame, size, intrinsics, distortion=(), rotation=None, projection=None, binning=0):
    fx, fy, cx, cy = intrinsics
    k = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1.0]])
    roi = "sensor_msgs/RegionOfInterest", dict(x_offset=0, y_offset=0, height=0, width=0, do_rectify=False)
    fields = {"width": size[0], "height": size[1], "distortion_model": "plumb_bob", "d": np.array(distortion, float)}
    fields |= {"k": k.ravel(), "r": np.ravel(np.eye(3) if rotation is None else rotation)}
    fields |= {"p": np.ravel(np.c_[k, np.zeros(3)] if projection is None else projection)}
    return "sensor_msgs/CameraInfo", {
        "header": header(ns, frame),
        **fields,
        "binning_x": binning,
        "binning_y": binning,
        "roi": roi,
    }


def cloud(ns, frame, points, order="<", **others):
    columns = {**dict(zip("xyz", np.float32(points).T, strict=True)), **others}
    table = np.zeros(
        len(points), np.dtype([(name, order + v.dtype.str[1:]) for name, v in columns.items()], align=True)
    )
    fields = []
    for name, values in columns.items():
        table[name] = values
        described = {"offset": table.dtype.fields[name][1], "datatype": FIELD_TYPES[values.dtype.str[1:]], "count": 1}
        fields.append(("sensor_msgs/PointField", {"name": name, **described}))
    layout = {"height": 1, "width": len(table), "point_step": table.itemsize, "row_step": table.nbytes}
    rest = {"fields": fields, "is_bigendian": order == ">", "data": as_bytes(table), "is_dense": False}
    return "sensor_msgs/PointCloud2", {"header": header(ns, frame), **layout, **rest}


def laser_scan(ns, frame, ranges, first_rad, step_rad, max_range_m):
    fields = dict(angle_min=first_rad, angle_max=first_rad + step_rad * (len(ranges) - 1), angle_increment=step_rad)
    fields |= dict(time_increment=0.0, scan_time=0.0, range_min=0.05, range_max=max_range_m)
    return "sensor_msgs/LaserScan", {
        "header": header(ns, frame),
        **fields,
        "ranges": np.float32(ranges),
        "intensities": np.float32([]),
    }


def quaternion_of(pose):
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = pose[:3, :3]
    k = [
        [xx - yy - zz, 0, 0, 0],
        [xy + yx, yy - xx - zz, 0, 0],
        [xz + zx, yz + zy, zz - xx - yy, 0],
        [zy - yz, xz - zx, yx - xy, xx + yy + zz],
    ]
    return np.linalg.eigh(k)[1][:, -1]


def matrix_of(position, quaternion):
    x, y, z, w = quaternion
    skew = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.r_[np.c_[np.eye(3) + 2 * w * skew + 2 * skew @ skew, position], [[0, 0, 0, 1]]]


def vector(kind, values):
    return "geometry_msgs/" + kind, dict(zip("xyzw", map(float, values), strict=False))


def transforms(ns, *links):
    """Each is a parent, a child and a pose."""
    stamped = []
    for parent, child, pose in links:
        parts = {"translation": vector("Vector3", pose[:3, 3]), "rotation": vector("Quaternion", quaternion_of(pose))}
        fields = {
            "header": header(ns, parent),
            "child_frame_id": child,
            "transform": ("geometry_msgs/Transform", parts),
        }
        stamped.append(("geometry_msgs/TransformStamped", fields))
    return "tf2_msgs/TFMessage", {"transforms": stamped}


def odometry(ns, frame, child, pose):
    place = (
        "geometry_msgs/Pose",
        {"position": vector("Point", pose[:3, 3]), "orientation": vector("Quaternion", quaternion_of(pose))},
    )
    twist = "geometry_msgs/Twist", {"linear": vector("Vector3", [0, 0, 0]), "angular": vector("Vector3", [0, 0, 0])}
    fields = {"pose": ("geometry_msgs/PoseWithCovariance", {"pose": place, "covariance": np.zeros(36)})}
    fields["twist"] = "geometry_msgs/TwistWithCovariance", {"twist": twist, "covariance": np.zeros(36)}
    return "nav_msgs/Odometry", {"header": header(ns, frame), "child_frame_id": child, **fields}


def write(folder, container, messages, name="recording", silent=()):
    """Each message is a topic, the nanoseconds of its receipt, and its description. `silent` are topics and types."""
    kind, _, packing = container.partition("-")
    path = Path(folder) / (f"{name}.bag" if kind == "bag" else name)
    if kind == "bag":
        writer, store, serialize = rosbag1.Writer(path), ROS1, ROS1.serialize_ros1
        if packing:
            writer.set_compression(writer.CompressionFormat[packing.upper()])
    else:
        plugin = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
        writer, store, serialize = rosbag2.Writer(path, version=8, storage_plugin=plugin), ROS2, ROS2.serialize_cdr
        if packing:
            writer.set_compression(rosbag2.CompressionMode[packing.upper()], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {topic: writer.add_connection(topic, kind, typestore=store) for topic, kind in silent}
        for topic, ns, message in messages:
            kind = message[0].replace("/", "/msg/")
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], int(ns), serialize(built(store, message), kind))
    return path


def data_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.name != "metadata.yaml")


def euroc_messages(euroc, pairs=None, late=0, clock_ns=0, encode=image):
    """With `late`, each right image is that many frames newer than its stamp says."""
    files = [sorted((euroc / camera / "data").iterdir()) for camera in ("cam0", "cam1")]
    stamps = [int(file.stem) for file in files[0]][: len(files[0]) - late][:pairs]
    sensors = {camera: sensor_of(euroc / camera) for camera in ("cam0", "cam1")}
    yield (
        "/tf_static",
        stamps[0],
        transforms(stamps[0], *(("base_link", name, one[0]) for name, one in sensors.items())),
    )
    for i, ns in enumerate(stamps):
        for side, (camera, (_, intrinsics, distortion)) in enumerate(sensors.items()):
            pixels = np.array(Image.open(files[side][i + side * late]))
            yield f"/{camera}/camera_info", ns, camera_info(ns, camera, (752, 480), intrinsics, distortion)
            topic = f"/{camera}/image_raw" + ("" if encode is image else "/compressed")
            yield topic, ns + 1000 * side, encode(ns + side * clock_ns, camera, pixels)


def read_mcap(file):
    """By topic. Each message is decoded by the definition that the file itself holds, and checksums are verified."""
    store, found = get_typestore(Stores.EMPTY), {}
    with open(file, "rb") as stream:
        for schema, channel, message in make_reader(stream, validate_crcs=True).iter_messages():
            if schema.name not in store.types:
                store.register(get_types_from_msg(schema.data.decode(), schema.name))
                assert store.hash_rihs01(schema.name) == ROS2.hash_rihs01(schema.name)
            found.setdefault(channel.topic, []).append(store.deserialize_cdr(message.data, schema.name))
    return found


def seconds_of(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def poses_of(messages):
    """Of odometry, by its milliseconds."""
    places = {round(1000 * seconds_of(message)): message.pose.pose for message in messages}
    return {
        ms: matrix_of(
            [p.position.x, p.position.y, p.position.z],
            [p.orientation.x, p.orientation.y, p.orientation.z, p.orientation.w],
        )
        for ms, p in places.items()
    }


def read_trajectory(file):
    return {round(1000 * row[0]): matrix_of(row[1:4], row[4:]) for row in np.loadtxt(file, ndmin=2)}
