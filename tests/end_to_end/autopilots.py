"""Stand-ins for PX4 and ArduPilot Copter, with their rules and timeouts, on a link that loses and delays packets.

Each flies a point mass in a room of boxes. Its own frame is north, east, down from a place of its own.
"""

import contextlib
import heapq
import io
import itertools
import math
import os
import random
import socket
import tty
from types import SimpleNamespace

import numpy as np
from PIL import Image
from pymavlink.dialects.v20 import ardupilotmega as mav
from pymavlink.quaternion import QuaternionBase as Quaternion

ROOM = (-6, -5, 0), (6, 5, 7)
BOXES = [((-1, 2.6, 0), (-0.4, 3.2, 7)), ((-6, -5, 0), (-3, -2, 4)), ((-6, 3.5, 0), (-5, 5, 7))]
ORIGIN = 50.0875, 14.4213, 210.0
NORTH_RAD = math.radians(35)  # In the site, from x towards y.
SITE_FROM_NED = np.array(
    [[math.cos(NORTH_RAD), math.sin(NORTH_RAD), 0], [math.sin(NORTH_RAD), -math.cos(NORTH_RAD), 0], [0, 0, -1]]
)
GROUND_Z_M = 0.15
ACCEPTED, DENIED, UNSUPPORTED, FAILED = 0, 2, 3, 4


def ranges_m(origin, directions):
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = (np.array([ROOM, *BOXES])[:, :, None] - origin) / directions
    enters, leaves = crossings.min(1).max(2), crossings.max(1).min(2)
    return np.minimum(leaves[0], np.where((enters < leaves) & (enters > 0), enters, np.inf)[1:].min(0))


def clearance_m(point):
    """To the walls, the ceiling and the boxes; the floor is where it starts."""
    to_room = min(*(point - ROOM[0])[:2], *(ROOM[1] - point))
    return min(to_room, *(np.linalg.norm(point - np.clip(point, low, high)) for low, high in BOXES))


def wrapped(angle_rad):
    return math.remainder(angle_rad, math.tau)


class Network:
    """One end of a link: UDP to a port on loopback, UDP that waits to be called, or a pseudo-terminal."""

    def __init__(self, kind, seed):
        self.random, self.queue, self.order, self.is_cut, self.kind = (
            random.Random(seed),
            [],
            itertools.count(),
            False,
            kind,
        )
        self.unposted, self.asked_us, self.has_made_noise = [], 0, False
        self.parser = mav.MAVLink(None)
        self.parser.robust_parsing = True
        if kind == "serial":
            self.master, self.slave = os.openpty()
            tty.setraw(self.slave)
            os.set_blocking(self.master, False)
            self.url = f"serial://{os.ttyname(self.slave)}:921600"
            return
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.peer = None
        if kind == "udp":
            with socket.socket(type=socket.SOCK_DGRAM) as free:
                free.bind(("127.0.0.1", 0))
                self.peer = free.getsockname()
        self.url = "{}://{}:{}".format(kind, *(self.peer or self.socket.getsockname()))

    def post(self, now_s, item):
        """A tenth is lost. The rest is up to 30 ms late, and one in twenty up to 250 ms."""
        if not self.is_cut and self.random.random() > 0.1:
            delay_s = self.random.uniform(0, 0.25 if self.random.random() < 0.05 else 0.03)
            heapq.heappush(self.queue, (now_s + delay_s, next(self.order), item))

    def fileno(self):
        return self.master if self.kind == "serial" else self.socket.fileno()

    def write(self, data):
        if self.kind == "serial":
            with contextlib.suppress(BlockingIOError):
                os.write(self.master, data)
        elif self.peer:
            self.socket.sendto(data, self.peer)

    def tell_time(self, time_us):
        """Never lost or late. Noise that looks like the start of a frame would hold it back, so that is filled up."""
        frame = mav.MAVLink_debug_vect_message(b"CLOCK_IS", time_us, 0, 0, 0).pack(self.parser)
        self.write(bytes(280 * self.has_made_noise) + frame)
        self.has_made_noise = False

    def listen(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                if self.kind == "serial":
                    data = os.read(self.master, 4096)
                else:
                    data, self.peer = self.socket.recvfrom(4096)
                for message in self.parser.parse_buffer(data) or []:
                    if message.get_type() == "DEBUG_VECT" and message.name == "CLOCK_TO":
                        self.asked_us = message.time_usec
                    else:
                        self.unposted.append(message)

    def exchange(self, now_s):
        """Returns the messages that the companion has just sent, and those that reach the vehicles now."""
        self.listen()
        sent, arrived, self.unposted = self.unposted, [], []
        for message in sent:
            self.post(now_s, message)
        while self.queue and self.queue[0][0] <= now_s:
            item = heapq.heappop(self.queue)[2]
            if not isinstance(item, bytes):
                arrived.append(item)
            elif self.kind == "serial" and self.random.random() < 0.02:
                self.write(self.random.randbytes(7) + item)
                self.has_made_noise = True
            else:
                self.write(item)
        return sent, arrived


class Autopilot:
    """What both have in common. With `vision`, it knows no position until it is sent one, and drifts without."""

    def __init__(self, network, system, start, *, airborne=False, vision=False, folder=None):
        self.network, self.system, self.vision, self.folder = network, system, vision, folder
        self.encoders = {component: mav.MAVLink(None, system, component) for component in (1, 100)}
        self.ground_station = mav.MAVLink(None, 255, 190)
        self.home = np.array([*start[:2], GROUND_Z_M])
        self.position = SITE_FROM_NED.T @ (np.array([*start[:2], start[2] if airborne else GROUND_Z_M]) - self.home)
        self.velocity, self.drift, self.push, self.stay = np.zeros(3), np.zeros(3), np.zeros(3), self.position.copy()
        self.yaw, self.pitch, self.wanted_pitch = wrapped(NORTH_RAD - math.radians(start[3])), 0.0, 0.0
        self.fused_s = -math.inf
        self.roll, self.nose, self.laser_at = 0.02, -0.015, np.zeros(3)
        self.armed = self.airborne = airborne
        self.mode, self.battery, self.has_origin, self.gimbal_owner = self.PILOTS_MODE, 80, False, None
        self.now_s, self.setpoint, self.setpoint_times, self.pose_times = 0.0, None, [], []
        self.periods, self.due, self.silent, self.refused = (
            {0: 1.0, 1: 1.0, "scan": 0.1, "others": 1.0},
            {},
            set(),
            set(),
        )
        self.last_number, self.unwritten, self.scan_roll, self.laser_log = None, None, 0, None
        self.heard, self.modes, self.photos, self.faults = [], [], [], []

    @property
    def place(self):
        return self.home + SITE_FROM_NED @ self.position

    @property
    def site_from_body(self):
        """The body's axes point ahead, right and down."""
        return SITE_FROM_NED @ Quaternion([self.roll, self.nose, self.yaw]).dcm

    @property
    def has_position(self):
        return not self.vision or self.airborne or self.now_s < self.fused_s + 3

    def send(self, message, component=1):
        encoder = self.encoders.get(component, self.ground_station)
        self.network.post(self.now_s, bytes(message.pack(encoder)))
        encoder.seq = (encoder.seq + 1) % 256

    def switch(self, mode):
        if mode != self.mode:
            self.modes.append((self.now_s, mode))
            self.mode, self.stay = mode, self.position + self.drift + 0.3 * self.velocity
        return ACCEPTED

    def receive(self, message):
        kind = message.get_type()
        if kind == "COMMAND_LONG" and message.command in (176, 400) and message.confirmation == 0:
            return  # Lost on purpose, so that every flight needs a retry.
        if kind == "COMMAND_LONG":
            result = DENIED if message.command in self.refused else self.obey(message)
            ack = mav.MAVLink_command_ack_message(message.command, result, 0, 0, self.system, 191)
            self.send(ack, message.target_component)
        elif kind == "SET_POSITION_TARGET_LOCAL_NED":
            if message.coordinate_frame != 1 or message.type_mask not in (0x800, 0x9C0, 0x5C7):
                self.faults.append(f"a setpoint of frame {message.coordinate_frame}, mask {message.type_mask:x}")
            self.take_setpoint(message)
        elif kind == "ODOMETRY" and (message.frame_id, message.child_frame_id) == (20, 12):
            self.pose_times.append(self.now_s)
            roll, pitch, yaw = Quaternion(message.q).euler
            if max(abs(roll - self.roll), abs(pitch - self.nose), abs(wrapped(yaw - self.yaw)) / 100) > 0.01:
                self.faults.append("an external pose with another attitude")
            if self.may_fuse() and sum(at_s > self.now_s - 1 for at_s in self.pose_times[-50:]) >= self.LEAST_POSES_HZ:
                self.fused_s = self.now_s
            if self.vision:
                self.drift += 0.05 * ([message.x, message.y, message.z] - self.position - self.drift)
        elif kind == "SET_GPS_GLOBAL_ORIGIN":
            self.has_origin = True
        elif kind == "GIMBAL_MANAGER_SET_PITCHYAW" and self.gimbal_owner == message.get_srcComponent():
            self.wanted_pitch = message.pitch

    def obey(self, command):
        if command.command == 511:
            self.periods[int(command.param1)] = command.param2 / 1e6
        elif command.command == 1001:
            self.gimbal_owner = command.param2
        elif command.command == 400:
            if not (self.may_arm() if command.param1 else not self.airborne):
                return DENIED
            self.armed = bool(command.param1)
        elif command.command == 21:
            self.switch(self.LAND)
        elif command.command == 2000 and command.target_component == 100:
            if command.param4 != self.last_number:
                self.last_number = command.param4
                self.shoot()
        else:
            return self.obey_own(command)
        return ACCEPTED

    def shoot(self):
        """The file is written in two parts, as a slow card would."""
        self.photos.append(
            {"time_s": self.now_s, "place": self.place, "yaw": NORTH_RAD - self.yaw, "pitch": self.pitch}
        )
        name = f"DSC{len(self.photos):04}.JPG"
        proof = mav.MAVLink_camera_image_captured_message(
            0, 0, 0, 0, 0, 0, 0, [1, 0, 0, 0], len(self.photos), 1, name.encode()
        )
        self.send(proof, 100)
        if self.folder:
            picture = io.BytesIO()
            Image.new("RGB", (64, 48), (20 * len(self.photos),) * 3).save(picture, "JPEG")
            (self.folder / name).write_bytes(picture.getvalue()[:200])
            self.unwritten = self.now_s + 0.4, self.folder / name, picture.getvalue()

    def advance(self, now_s):
        step_s, self.now_s = min(now_s - self.now_s, 0.1), now_s
        self.keep_timeouts()
        wanted, acceleration = 1.2 * (self.stay - self.position - self.drift), 0
        if self.mode == self.LAND:
            wanted[2] = 1.0
        elif self.mode == self.GUIDED and (target := self.setpoint):
            wanted, acceleration = (
                np.array([target.vx, target.vy, target.vz]),
                np.array([target.afx, target.afy, target.afz]),
            )
            if not target.type_mask & 7:
                wanted += 1.2 * ([target.x, target.y, target.z] - self.position - self.drift)
                self.yaw = wrapped(self.yaw + 5 * step_s * wrapped(target.yaw - self.yaw))
        self.pitch += 5 * step_s * (self.wanted_pitch - self.pitch)
        self.airborne = self.armed and (self.airborne or wanted[2] < -0.2)
        if self.airborne:
            self.velocity += (3 * (wanted - self.velocity) + acceleration) * step_s
            self.position += (self.velocity + self.push) * step_s
            self.drift += 0.02 * step_s * self.vision
        if self.airborne and self.position[2] > 0 and self.mode == self.LAND:
            self.position[2], self.velocity, self.armed, self.airborne = 0, np.zeros(3), False, False
            self.after_landing()
        if self.unwritten and now_s > self.unwritten[0]:
            self.unwritten[1].write_bytes(self.unwritten[2])
            self.unwritten = None
        for key, period_s in self.periods.items():
            if now_s >= self.due.get(key, 0) and key not in self.silent:
                self.due[key] = max(self.due.get(key, 0) + period_s, now_s)
                self.report(key)

    def report(self, key):
        time_ms = int(1000 * (self.now_s + 4000))
        north, east, down = self.position + self.drift
        if key == 0:
            self.send(mav.MAVLink_heartbeat_message(2, self.KIND, 1 | 128 * self.armed, self.mode, 4, 3))
        elif key == "others":
            self.send(mav.MAVLink_heartbeat_message(6, 8, 0, len(self.heard), 4, 3), "ground station")
            if self.HAS_CAMERA:
                self.send(mav.MAVLink_heartbeat_message(30, 8, 0, 0, 4, 3), 100)
        elif key == 1:
            self.send(mav.MAVLink_sys_status_message(0, 0, 0, 0, 16000, 0, self.battery, 0, 0, 0, 0, 0, 0))
        elif key == 30:
            self.send(mav.MAVLink_attitude_message(time_ms, self.roll, self.nose, self.yaw, 0, 0, 0))
        elif key == 32 and self.has_position:
            self.send(mav.MAVLink_local_position_ned_message(time_ms, north, east, down, *(self.velocity + self.push)))
        elif key == 33:
            north, east, down = SITE_FROM_NED.T @ self.place
            # The radii of curvature of WGS 84 at the origin's latitude and height.
            latitude = ORIGIN[0] + math.degrees(north / 6_373_262)
            longitude = ORIGIN[1] + math.degrees(east / (6_390_945 * math.cos(math.radians(ORIGIN[0]))))
            place = round(1e7 * latitude), round(1e7 * longitude), round(1e3 * (ORIGIN[2] - down))
            self.send(mav.MAVLink_global_position_int_message(time_ms, *place, 0, 0, 0, 0, 0))
        elif key == 245:
            self.send(mav.MAVLink_extended_sys_state_message(0, 2 if self.airborne else 1))
        elif key == 285:
            turn = [math.cos(self.pitch / 2), 0, math.sin(self.pitch / 2), 0]
            self.send(mav.MAVLink_gimbal_device_attitude_status_message(0, 0, time_ms, 32, turn, 0, 0, 0, 0))
        elif key == 132:
            for orientation, range_m in zip(
                (24, 25), ranges_m(self.place, [[0, 0, -1], [0, 0, 1]] @ self.site_from_body.T), strict=True
            ):
                self.send(
                    mav.MAVLink_distance_sensor_message(time_ms, 5, 4000, round(100 * range_m), 0, 0, orientation, 0)
                )
        elif key == "scan" and self.vision:
            self.scan(time_ms)

    def scan(self, time_ms):
        """144 beams, clockwise from the nose: in two messages, or as a line of a log."""
        angles, turn = np.radians(2.5 * np.arange(144)), self.site_from_body
        beams = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(144)])
        ranges = ranges_m(self.place + turn @ self.laser_at, beams @ turn.T)
        ranges = np.roll(ranges, self.scan_roll) * (0.5 if self.scan_roll else 1)
        if self.laser_log:
            with self.laser_log.open("a") as log:
                beams = " ".join(f"{range_m:.3f}" for range_m in ranges)
                print(
                    f"ROBOTLASER1 0 0 6.28 {-math.radians(2.5)} 30 0.01 0 144 {beams} 0", *[0] * 12, "host 0", file=log
                )
            return
        for half, sector in enumerate(np.round(100 * ranges).astype(int).reshape(2, 72).tolist()):
            self.send(mav.MAVLink_obstacle_distance_message(1000 * time_ms, 0, sector, 0, 5, 3000, 2.5, 180 * half, 12))


class Px4(Autopilot):
    KIND, HAS_CAMERA, LEAST_POSES_HZ = 12, True, 25
    PILOTS_MODE, GUIDED, HOLD, LAND = 3 << 16, 6 << 16, 4 << 16 | 3 << 24, 4 << 16 | 6 << 24

    def may_fuse(self):
        return True

    def has_stream(self):
        times = [self.now_s, *reversed(self.setpoint_times[-200:])]
        unbroken = list(itertools.takewhile(lambda pair: pair[0] - pair[1] < 0.5, itertools.pairwise(times)))
        return bool(unbroken) and self.now_s - unbroken[-1][1] >= 1

    def may_arm(self):
        return self.has_position and (self.mode != self.GUIDED or self.has_stream())

    def take_setpoint(self, message):
        self.setpoint = message
        self.setpoint_times.append(self.now_s)

    def obey_own(self, command):
        if command.command != 176:
            return UNSUPPORTED
        mode = int(command.param2) << 16 | int(command.param3) << 24
        if mode == self.GUIDED and not (self.has_stream() and self.has_position):
            self.faults.append("Offboard was asked for before setpoints had flowed for a second")
            return DENIED
        return DENIED if mode == self.HOLD and self.vision and not self.has_origin else self.switch(mode)

    def keep_timeouts(self):
        if self.mode == self.GUIDED and self.armed and self.now_s > self.setpoint_times[-1] + 1:
            self.switch(self.PILOTS_MODE)

    def after_landing(self):
        self.switch(self.GUIDED)


class ArduPilot(Autopilot):
    """Its camera is wired to it, and knows only the older trigger."""

    KIND, HAS_CAMERA, LEAST_POSES_HZ = 3, False, 4
    PILOTS_MODE, GUIDED, HOLD, LAND = 5, 4, 17, 9
    is_taking_off = False

    def may_fuse(self):
        return self.has_origin

    def may_arm(self):
        return self.has_position

    def take_setpoint(self, message):
        if self.mode != self.GUIDED or not self.airborne:
            return
        if self.is_taking_off and self.position[2] + self.drift[2] > self.stay[2] + 0.3:
            self.faults.append("a setpoint cut the take-off short")
        self.setpoint, self.is_taking_off = message, False
        self.setpoint_times.append(self.now_s)

    def obey_own(self, command):
        if command.command == 176:
            self.setpoint = None if command.param2 != self.mode else self.setpoint
            return self.switch(int(command.param2))
        if command.command == 22:
            if self.mode != self.GUIDED or not self.armed or self.airborne:
                return FAILED
            self.stay, self.is_taking_off = self.position + self.drift - [0, 0, command.param7], True
            return ACCEPTED
        if command.command == 203 and command.param5 == 1:
            self.shoot()
            return ACCEPTED
        return UNSUPPORTED

    def keep_timeouts(self):
        if self.setpoint and self.now_s > self.setpoint_times[-1] + 3:
            self.setpoint, self.stay = None, self.position + self.drift

    def after_landing(self):
        self.setpoint = None


def write_hover_log(file, **state):
    """A .tlog of 1.5 s at (2, 0.4, 1.2), facing 20 degrees. `state` is set on the drone."""
    records = []
    log = SimpleNamespace(post=lambda now_s, frame: records.append(int(1e6 * (1.8e9 + now_s)).to_bytes(8) + frame))
    drone = Px4(log, 7, (2, 0.4, 1.2, 20), airborne=True, vision=True)
    vars(drone).update(state)
    for tenth in range(15):
        drone.now_s = tenth / 10
        for message in (30, 32, 132, "scan"):
            drone.report(message)
    file.write_bytes(b"".join(records))
