"""Sensors on a stand-in drone, and a stand-in ground robot, over DDS and in real time. Their worlds are boxes."""

import math
import time

import bags
import nave
import numpy as np

BODY_FROM_FRD = np.diag([1.0, -1, -1])
BODY_FROM_OPTICAL = np.array([[0, 0, 1.0], [-1, 0, 0], [0, -1, 0]])


def rigid(rotation, position=(0, 0, 0)):
    return np.r_[np.c_[rotation, position], [[0, 0, 0, 1]]]


def turned(yaw_rad=0.0, pitch_rad=0.0):
    """About z, and then upwards."""
    c, s, cp, sp = math.cos(yaw_rad), math.sin(yaw_rad), math.cos(pitch_rad), math.sin(pitch_rad)
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]) @ np.array([[cp, 0, -sp], [0, 1, 0], [sp, 0, cp]])


def pixel_rays(size, focal_px):
    x, y = np.meshgrid(*(np.arange(side) - (side - 1) / 2 for side in size))
    return np.column_stack([x.ravel() / focal_px, y.ravel() / focal_px, np.ones(x.size)])


class Sensor:
    """Call it at each step."""

    PERIOD_S = 0.2

    def __init__(self, node, drone):
        self.node, self.drone, self.due_s, self.is_blind = node, drone, 0.0, False
        self.random = np.random.default_rng(0)

    def __call__(self, now_s):
        if now_s >= self.due_s and not self.is_blind:
            self.due_s = max(self.due_s + self.PERIOD_S, now_s)
            self.measure(time.time_ns())

    @property
    def site_from_body(self):
        return self.drone.site_from_body @ BODY_FROM_FRD

    def send_info(self, ns, name, size, focal_px):
        intrinsics = focal_px, focal_px, (size[0] - 1) / 2, (size[1] - 1) / 2
        self.node.publish(f"/{name}/camera_info", bags.camera_info(ns, name, size, intrinsics))


class Lidar(Sensor):
    """Upside down, as tf says."""

    PERIOD_S = 0.1
    BODY_FROM_LIDAR = rigid(BODY_FROM_FRD, (0.05, 0, -0.1))

    def measure(self, ns):
        azimuths, elevations = self.random.uniform([0, -0.8], [2 * np.pi, 0.8], (3000, 2)).T
        rays = np.column_stack([np.cos(azimuths), np.sin(azimuths), np.tan(elevations)])
        pose = rigid(self.site_from_body, self.drone.place) @ self.BODY_FROM_LIDAR
        ranges = nave.ranges_m(pose[:3, 3], rays @ pose[:3, :3].T, self.drone.boxes)
        self.node.publish("/tf_static", bags.transforms(ns, ("base_link", "lidar", self.BODY_FROM_LIDAR)))
        self.node.publish("/points", bags.cloud(ns, "lidar", rays * ranges[:, None]))


class DepthOnGimbal(Sensor):
    SIZE, FOCAL_PX = (96, 72), 48

    def measure(self, ns):
        ahead = self.site_from_body[:, 0]
        turn = turned(math.atan2(ahead[1], ahead[0]), self.drone.pitch) @ BODY_FROM_OPTICAL
        depths = nave.ranges_m(self.drone.place, pixel_rays(self.SIZE, self.FOCAL_PX) @ turn.T, self.drone.boxes)
        depths = np.where(self.random.random(depths.size) < 0.03, 0, depths + self.random.normal(0, 0.01, depths.size))
        self.send_info(ns, "depth", self.SIZE, self.FOCAL_PX)
        self.node.publish("/depth/image_raw", bags.image(ns, "depth", np.float32(depths).reshape(self.SIZE[::-1])))


class Stereo(Sensor):
    """It sees the world's last box and the floor, which are made of grey cubes."""

    SIZE, FOCAL_PX, BASELINE_M = (320, 240), 260, 0.12
    LEVELS = np.random.default_rng(1).integers(30, 225, (64, 64, 64)).astype(np.uint8)

    def mount(self, side):
        return rigid(turned(0, -0.4) @ BODY_FROM_OPTICAL, (0, self.BASELINE_M * (0.5 - side), -0.1))

    def render(self, pose):
        origin, rays = np.float32(pose[:3, 3]), np.float32(pose[:3, :3]) @ self.rays
        low, high = np.float32(self.drone.boxes[-1])[:, :, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            near, far = (low - origin[:, None]) / rays, (high - origin[:, None]) / rays
            floor = np.where(rays[2] < 0, -origin[2] / rays[2], 50).clip(0, 50)
        enters, leaves = np.minimum(near, far).max(0), np.maximum(near, far).min(0)
        points = origin[:, None] + rays * np.where((enters < leaves) & (enters > 0), np.minimum(enters, floor), floor)
        levels = self.LEVELS[tuple(np.floor(points / 0.047 + 0.37).astype(np.int32) & 63)].reshape(self.SIZE[::-1])
        return np.uint8((levels + np.roll(levels, 1, 0).astype(np.uint16) + np.roll(levels, 1, 1)) // 3)

    def measure(self, ns):
        if not hasattr(self, "rays"):
            self.rays = np.float32(pixel_rays(self.SIZE, self.FOCAL_PX).T.copy())
        names, body = ("left", "right"), rigid(self.site_from_body, self.drone.place)
        self.node.publish("/tf_static", bags.transforms(ns, *(("base_link", names[i], self.mount(i)) for i in (0, 1))))
        for side, name in enumerate(names):
            self.send_info(ns, name, self.SIZE, self.FOCAL_PX)
            self.node.publish(f"/{name}/image_raw", bags.image(ns, name, self.render(body @ self.mount(side))))


class Rover:
    """A differential drive that stops half a second after its last cmd_vel. Its odometry starts at zero."""

    def __init__(self, node, start, boxes):
        self.node, self.start, self.boxes = node, rigid(turned(math.radians(start[3])), start[:3]), boxes
        self.commands = node.subscribe("/cmd_vel", "geometry_msgs/Twist")
        self.x = self.y = self.yaw = 0.0
        self.twist, self.heard, self.track, self.steps, self.now_s = np.zeros(2), [], [], 0, time.monotonic()

    @property
    def odometry(self):
        return rigid(turned(self.yaw), (self.x, self.y, 0))

    def step(self):
        time.sleep(0.02)
        step_s, self.now_s, ns = time.monotonic() - self.now_s, time.monotonic(), time.time_ns()
        for message in self.commands.take(100):
            if hasattr(message, "linear"):
                self.heard.append((self.now_s, message.linear.x, message.angular.z))
        is_fresh = self.heard and self.now_s < self.heard[-1][0] + 0.5
        self.twist += (np.array(self.heard[-1][1:] if is_fresh else [0, 0]) - self.twist) * min(step_s / 0.1, 1)
        self.yaw += self.twist[1] * step_s
        self.x += self.twist[0] * step_s * math.cos(self.yaw)
        self.y += self.twist[0] * step_s * math.sin(self.yaw)
        pose = self.start @ self.odometry
        self.track.append(pose[:3, 3])
        self.node.publish("/odom", bags.odometry(ns, "odom", "base_link", self.odometry))
        self.steps += 1
        if self.steps % 4 == 0:
            angles = np.radians(np.arange(360))
            beams = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(360)]) @ pose[:3, :3].T
            ranges = nave.ranges_m(pose[:3, 3], beams, self.boxes)
            self.node.publish("/scan", bags.laser_scan(ns, "laser", ranges, 0.0, math.radians(1), 30.0))
            self.node.publish("/image_raw", bags.image(ns, "camera", np.full((12, 16), 90, np.uint8)))
