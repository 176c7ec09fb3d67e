"""EuRoC's calibration, and its pictures as two folders with a rig.yaml."""

import json
import re
import shutil

import numpy as np


def sensor_of(camera):
    text = (camera / "sensor.yaml").read_text()
    keys = ("data", "intrinsics", "distortion_coefficients")
    mount, intrinsics, distortion = (json.loads(re.search(key + r": (\[[^\]]*\])", text)[1]) for key in keys)
    return np.reshape(mount, (4, 4)), intrinsics, distortion


def write_rig(euroc, folder, left, right):
    text = "format: 1\ncameras:\n"
    for name, camera in ((left, "cam0"), (right, "cam1")):
        mount, (fx, fy, cx, cy), distortion = sensor_of(euroc / camera)
        text += (
            f"  - {{name: {name}, kind: color, image_width: 752, image_height: 480,\n"
            f"     camera_matrix: {{data: {[fx, 0, cx, 0, fy, cy, 0, 0, 1]}}},\n"
            f"     distortion_coefficients: {{data: {distortion}}},\n"
            f"     camera_from_rig: {{data: {np.linalg.inv(mount).ravel().tolist()}}}}}\n"
        )
        shutil.copytree(euroc / camera / "data", folder / name)
    (folder / "rig.yaml").write_text(text)
