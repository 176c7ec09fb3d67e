"""Stand-ins for PX4 and ArduPilot Copter, which do as their firmware was seen to. test_fly_firmware.py flies that.

Each flies a point mass in a room of boxes. Its own frame is north, east, down from a place of its own.
"""

import io
import itertools
import math
import struct
from types import MappingProxyType, SimpleNamespace

import numpy as np
from nave import BOXES, GROUND_Z_M, NORTH_RAD, ORIGIN, ROOM, SITE_FROM_NED, ranges_m
from PIL import Image
from pymavlink.dialects.v20 import ardupilotmega as mav
from pymavlink.quaternion import QuaternionBase as Quaternion

ACCEPTED, TRY_LATER, DENIED, UNSUPPORTED, FAILED = range(5)
SCANNER, ILLUMINATOR = 196, 243  # Components.


def wrapped(angle_rad):
    return math.remainder(angle_rad, math.tau)


class Autopilot:
    """What both have in common. With `vision`, it knows no position until it is sent one, and drifts without.

    It sends no scans. They come from its `rplidar`, its `laser_log`, or else from another component.
    """

    def __init__(self, network, system, start, *, airborne=False, vision=False, folder=None):
        self.network, self.system, self.vision, self.folder = network, system, vision, folder
        self.encoders = {
            component: mav.MAVLink(None, system, component) for component in (1, 100, SCANNER, ILLUMINATOR)
        }
        self.ground_station = mav.MAVLink(None, 255, 190)
        self.home = np.array([*start[:2], GROUND_Z_M])
        self.position = SITE_FROM_NED.T @ (np.array([*start[:2], start[2] if airborne else GROUND_Z_M]) - self.home)
        self.velocity, self.drift, self.push, self.stay = np.zeros(3), np.zeros(3), np.zeros(3), self.position.copy()
        self.yaw, self.pitch, self.wanted_pitch = wrapped(NORTH_RAD - math.radians(start[3])), 0.0, 0.0
        self.fused_s = 0.0 if airborne else -math.inf
        self.parameters = self.DEFAULTS | (self.WITHOUT_GPS if vision else {})
        self.rplidar, self.has_illuminator, self.lamp_power, self.lamp_dimmer, self.lamp_powers = (
            None,
            False,
            1.0,
            1.0,
            [],
        )
        self.has_camera, self.ground_station_s = self.HAS_CAMERA, -math.inf
        self.roll, self.nose, self.laser_at = 0.02, -0.015, np.zeros(3)
        self.armed = self.airborne = airborne
        self.mode, self.battery, self.has_origin, self.gimbal_owner = self.PILOTS_MODE, 80, False, None
        self.now_s, self.setpoint, self.setpoint_times, self.pose_times = 0.0, None, [], []
        self.periods, self.due, self.silent, self.refused = (
            {0: 1.0, 1: 1.0, self.ESTIMATOR: 1.0, "scan": 0.1, "others": 1.0},
            {},
            set(),
            set(),
        )
        self.last_number, self.unwritten, self.scan_roll, self.laser_log = None, None, 0, None
        self.boxes = ROOM, *BOXES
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
        return not self.vision or self.now_s < self.fused_s + 5

    def send(self, message, component=1):
        self.network.post(self.now_s, self.network.pack(message, self.encoders.get(component, self.ground_station)))

    def say(self, text):
        for chunk, first in enumerate(range(0, len(text), 50)):
            self.send(mav.MAVLink_statustext_message(2, text[first : first + 50].encode(), 7, chunk))

    def tell_parameter(self, name):
        if name in self.parameters:
            self.send(mav.MAVLink_param_value_message(name.encode(), *self.on_wire(self.parameters[name]), 900, 0))

    def take_pose(self, pose):
        self.pose_times.append(self.now_s)
        roll, pitch, yaw = Quaternion(pose.q).euler
        if max(abs(roll - self.roll), abs(pitch - self.nose), abs(wrapped(yaw - self.yaw)) / 100) > 0.01:
            self.faults.append("an external pose with another attitude")
        if not self.vision or not self.may_fuse(pose):
            return
        if sum(at_s > self.now_s - 1 for at_s in self.pose_times[-50:]) >= self.LEAST_POSES_HZ:
            self.fused_s = self.now_s
        self.drift += (0.05 if self.airborne else 1) * ([pose.x, pose.y, pose.z] - self.position - self.drift)

    def aim_gimbal(self, sender, pitch):
        if self.gimbal_owner == sender:
            self.wanted_pitch = np.clip(pitch, *np.radians(self.gimbal_range_deg()))

    def light(self, power):
        self.lamp_power = power
        self.lamp_powers.append((self.now_s, power))
        return ACCEPTED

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
        elif kind == "ODOMETRY" and self.takes_pose(message):
            self.take_pose(message)
        elif kind == "SET_GPS_GLOBAL_ORIGIN" and not self.has_origin:
            self.take_origin()
            self.report(49)
        elif kind == "HEARTBEAT" and message.type == mav.MAV_TYPE_GCS:
            self.ground_station_s = self.now_s
        elif kind == "PARAM_REQUEST_READ":
            self.tell_parameter(message.param_id)
        elif kind == "PARAM_SET" and message.param_id in self.parameters:
            self.parameters[message.param_id] = self.off_wire(message)
            self.tell_parameter(message.param_id)
        else:
            self.receive_own(kind, message)

    def obey(self, command):
        if command.command == 511:
            if command.param1 in self.FIXED_RATES:
                return FAILED
            self.periods[int(command.param1)] = command.param2 / 1e6
        elif command.command == 512:
            self.report(int(command.param1))
        elif command.command == 406 and command.target_component == ILLUMINATOR:
            self.lamp_dimmer = command.param2 / 100
            self.light(self.lamp_dimmer * bool(self.lamp_power))
        elif command.command == 405 and command.target_component == ILLUMINATOR:
            self.light(self.lamp_dimmer * command.param1)
        elif command.command == 1001:
            self.gimbal_owner = command.param2
        elif command.command == 400:
            if self.airborne and not command.param1:
                return DENIED
            if command.param1 and (fault := self.fault_against_arming()):
                self.say(fault)
                return self.ARMING_REFUSAL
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
        self.keep_timeouts(step_s)
        if self.vision and self.airborne and now_s > self.fused_s + 1.5 and self.pose_times:
            self.drift += 0.6 * step_s  # The estimate runs away, and the drone with it.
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
                self.yaw = wrapped(self.yaw + 2.5 * step_s * wrapped(target.yaw - self.yaw))
        self.pitch += 5 * step_s * (self.wanted_pitch - self.pitch)
        self.airborne = self.armed and (self.airborne or wanted[2] < -0.2)
        if self.airborne:
            self.velocity += (3 * (wanted - self.velocity) + acceleration) * step_s
            self.position += (self.velocity + self.push) * step_s
            self.drift += 0.02 * step_s * self.vision
        if self.airborne and self.position[2] > 0 and self.mode == self.LAND:
            self.position[2], self.velocity, self.armed, self.airborne = 0, np.zeros(3), False, False
            self.after_landing()
        if self.rplidar:
            self.rplidar.advance(now_s, self.place, self.site_from_body)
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
            if self.has_camera:
                self.send(mav.MAVLink_heartbeat_message(30, 8, 0, 0, 4, 3), 100)
            if self.has_illuminator:
                self.send(mav.MAVLink_heartbeat_message(44, 8, 0, 0, 4, 3), ILLUMINATOR)
        elif key == self.ESTIMATOR:
            self.send(self.estimator_status(0b101111111 if self.has_position else 0b11100101))
        elif key == 49 and (self.has_origin or not self.vision):
            self.send(mav.MAVLink_gps_global_origin_message(round(1e7 * ORIGIN[0]), round(1e7 * ORIGIN[1]), 0))
        elif key == 1:
            self.send(mav.MAVLink_sys_status_message(0, 0, 0, 0, 16000, 0, self.battery, 0, 0, 0, 0, 0, 0))
        elif key == 30:
            self.send(mav.MAVLink_attitude_message(time_ms, self.roll, self.nose, self.yaw, 0, 0, 0))
        elif key == 32 and self.has_position:
            self.send(mav.MAVLink_local_position_ned_message(time_ms, north, east, down, *(self.velocity + self.push)))
        elif key == 32 and self.STREAMS_INVALID_POSITIONS:
            self.send(mav.MAVLink_local_position_ned_message(time_ms, 40 + self.now_s, -7, 3, 1, 0, 0))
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
                    mav.MAVLink_distance_sensor_message(
                        time_ms, 5, 4000, round(100 * np.clip(range_m, 0, 40)), 0, 0, orientation, 0
                    )
                )
        elif key == "scan" and self.vision and not self.rplidar:
            self.scan(time_ms)

    def scan(self, time_ms):
        """144 beams, clockwise from the nose: in two messages, or as a line of a log."""
        angles, turn = np.radians(2.5 * np.arange(144)), self.site_from_body
        beams = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(144)])
        ranges = ranges_m(self.place + turn @ self.laser_at, beams @ turn.T, self.boxes)
        ranges = np.roll(ranges, self.scan_roll) * (0.5 if self.scan_roll else 1)
        if self.laser_log:
            with self.laser_log.open("a") as log:
                beams = " ".join(f"{range_m:.3f}" for range_m in ranges)
                print(
                    f"ROBOTLASER1 0 0 6.28 {-math.radians(2.5)} 30 0.01 0 144 {beams} 0", *[0] * 12, "host 0", file=log
                )
            return
        for half, sector in enumerate(np.round(100 * ranges).astype(int).reshape(2, 72).tolist()):
            self.send(
                mav.MAVLink_obstacle_distance_message(1000 * time_ms, 0, sector, 0, 5, 3000, 2.5, 180 * half, 12),
                SCANNER,
            )


class Px4(Autopilot):
    KIND, HAS_CAMERA, LEAST_POSES_HZ, ESTIMATOR, ARMING_REFUSAL = 12, True, 25, 230, TRY_LATER
    PILOTS_MODE, GUIDED, HOLD, LAND = 3 << 16, 6 << 16, 4 << 16 | 3 << 24, 4 << 16 | 6 << 24
    FIXED_RATES, STREAMS_INVALID_POSITIONS = (0,), True
    DEFAULTS = MappingProxyType(
        {
            "EKF2_EV_CTRL": 0,
            "EKF2_HGT_REF": 1,
            "EKF2_GPS_CTRL": 7,
            "EKF2_MAG_TYPE": 0,
            "COM_OF_LOSS_T": 1.0,
            "COM_OBL_RC_ACT": 0,
            "NAV_RCL_ACT": 2,
            "COM_RC_OVERRIDE": 1,
            "MNT_MODE_IN": 4,
            "MNT_MODE_OUT": 0,
            "MNT_RANGE_PITCH": 90.0,
            "TRIG_MODE": 0,
        }
    )
    WITHOUT_GPS = MappingProxyType({"EKF2_EV_CTRL": 11, "EKF2_HGT_REF": 3, "EKF2_GPS_CTRL": 0, "EKF2_MAG_TYPE": 5})
    has_heading, complaint = False, ""

    @staticmethod
    def on_wire(value):
        return (value, 9) if isinstance(value, float) else (struct.unpack("f", struct.pack("i", value))[0], 6)

    @staticmethod
    def off_wire(message):
        return (
            message.param_value
            if message.param_type == 9
            else struct.unpack("i", struct.pack("f", message.param_value))[0]
        )

    @staticmethod
    def estimator_status(flags):
        return mav.MAVLink_estimator_status_message(0, flags, *[0] * 8)

    def say(self, text):
        if self.now_s < self.ground_station_s + 2.5:
            super().say(text)

    def takes_pose(self, pose):
        return pose.estimator_type in (0, 1, 2, 3) and pose.frame_id in (1, 20)

    def may_fuse(self, pose):
        self.has_heading = pose.frame_id == 1
        return self.parameters["EKF2_EV_CTRL"] & 1

    def take_origin(self):
        self.has_origin = True
        if not self.has_position:
            self.faults.append("an origin before a position, which moves the frame by 5,227 km")

    def gimbal_range_deg(self):
        return np.array([-0.5, 0.5]) * self.parameters["MNT_RANGE_PITCH"]

    def receive_own(self, kind, message):
        if kind == "GIMBAL_MANAGER_SET_ATTITUDE":
            self.aim_gimbal(message.get_srcComponent(), Quaternion(message.q).euler[1])

    def has_stream(self):
        times = [self.now_s, *reversed(self.setpoint_times[-200:])]
        unbroken = list(itertools.takewhile(lambda pair: pair[0] - pair[1] < 0.5, itertools.pairwise(times)))
        return bool(unbroken) and self.now_s - unbroken[-1][1] >= 1

    def fault_against_arming(self):
        if not self.has_position or (self.mode == self.GUIDED and not self.has_stream()):
            return "Preflight Fail: no valid local position or offboard signal"
        return self.complaint

    def take_setpoint(self, message):
        self.setpoint = message
        self.setpoint_times.append(self.now_s)

    def obey_own(self, command):
        if command.command == 401:
            self.say(self.fault_against_arming())
            return ACCEPTED
        if command.command == 187:
            return self.light((command.param2 + 1) / 2)
        if command.command == 203 and self.parameters["TRIG_MODE"]:
            self.shoot()
            return ACCEPTED
        if command.command != 176:
            return FAILED if command.command == 2000 else UNSUPPORTED
        mode = int(command.param2) << 16 | int(command.param3) << 24
        if mode == self.GUIDED and not (self.has_stream() and self.has_position):
            self.faults.append("Offboard was asked for before setpoints had flowed for a second")
            return DENIED
        is_on_earth = not self.vision or (self.has_origin and self.has_heading)
        return TRY_LATER if mode == self.HOLD and not is_on_earth else self.switch(mode)

    def keep_timeouts(self, _):
        if (
            self.mode == self.GUIDED
            and self.armed
            and self.now_s > self.setpoint_times[-1] + self.parameters["COM_OF_LOSS_T"]
        ):
            self.switch(self.PILOTS_MODE)

    def after_landing(self):
        self.switch(self.GUIDED)


class ArduPilot(Autopilot):
    """Its camera is wired to it, and knows only the older trigger."""

    KIND, HAS_CAMERA, LEAST_POSES_HZ, ESTIMATOR, ARMING_REFUSAL = 3, False, 4, 193, FAILED
    PILOTS_MODE, GUIDED, HOLD, LAND = 5, 4, 17, 9
    FIXED_RATES, STREAMS_INVALID_POSITIONS = (330,), False
    DEFAULTS = MappingProxyType(
        {
            "AHRS_EKF_TYPE": 3,
            "VISO_TYPE": 0,
            "EK3_SRC1_POSXY": 3,
            "EK3_SRC1_POSZ": 1,
            "EK3_SRC1_YAW": 1,
            "EK3_SRC1_VELXY": 3,
            "EK3_SRC1_VELZ": 3,
            "GUID_TIMEOUT": 3,
            "GUID_OPTIONS": 0,
            "FS_THR_ENABLE": 1,
            "MNT1_TYPE": 1,
            "MNT1_PITCH_MIN": -90,
            "MNT1_PITCH_MAX": 20,
            "CAM1_TYPE": 1,
        }
    )
    WITHOUT_GPS = MappingProxyType(
        {
            "VISO_TYPE": 1,
            "EK3_SRC1_POSXY": 6,
            "EK3_SRC1_POSZ": 6,
            "EK3_SRC1_YAW": 6,
            "EK3_SRC1_VELXY": 0,
            "EK3_SRC1_VELZ": 0,
        }
    )
    is_taking_off, complaint = False, ""

    @staticmethod
    def on_wire(value):
        return value, 9 if isinstance(value, float) else 2

    @staticmethod
    def off_wire(message):
        return message.param_value

    @staticmethod
    def estimator_status(flags):
        return mav.MAVLink_ekf_status_report_message(flags, *[0] * 5)

    def takes_pose(self, pose):
        return (pose.frame_id, pose.child_frame_id) == (20, 12)

    def may_fuse(self, _):
        return (
            (self.has_origin or self.airborne)
            and self.parameters["VISO_TYPE"]
            and self.parameters["EK3_SRC1_POSXY"] == 6
        )

    def take_origin(self):
        self.has_origin = True

    def gimbal_range_deg(self):
        return self.parameters["MNT1_PITCH_MIN"], self.parameters["MNT1_PITCH_MAX"]

    def receive_own(self, kind, message):
        if kind == "GIMBAL_MANAGER_SET_PITCHYAW":
            self.aim_gimbal(message.get_srcComponent(), message.pitch)

    def fault_against_arming(self):
        if self.vision and 3 in (self.parameters["EK3_SRC1_VELXY"], self.parameters["EK3_SRC1_VELZ"]):
            return "Arm: AHRS: EK3 sources require GPS"
        return self.complaint if self.has_position else "Arm: Need Position Estimate"

    def take_setpoint(self, message):
        if self.mode != self.GUIDED or not self.airborne:
            return
        if self.is_taking_off and self.position[2] + self.drift[2] > self.stay[2] + 0.3:
            self.faults.append("a setpoint cut the take-off short")
        self.setpoint, self.is_taking_off = SimpleNamespace(**message.to_dict()), False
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
        if command.command == 181:
            return self.light(command.param2) if command.param1 == 0 else FAILED
        if command.command == 183:
            return self.light((command.param2 - 1000) / 1000) if command.param1 == 9 else FAILED
        if command.command == 203 and command.param5 == 1:
            self.shoot()
            return ACCEPTED
        return UNSUPPORTED

    def keep_timeouts(self, step_s):
        """Until the time-out, the last setpoint moves on by its velocity and its acceleration."""
        if self.setpoint and self.now_s > self.setpoint_times[-1] + self.parameters["GUID_TIMEOUT"]:
            self.setpoint, self.stay = None, self.position + self.drift + 0.3 * self.velocity
        for axis in "xyz" if self.setpoint else "":
            target = vars(self.setpoint)
            target[axis] += target[f"v{axis}"] * step_s
            target[f"v{axis}"] += target[f"af{axis}"] * step_s

    def after_landing(self):
        self.setpoint = None


def write_hover_log(file, **state):
    """A .tlog of 1.5 s at (2, 0.4, 1.2), facing 20 degrees. `state` is set on the drone."""
    records = []
    log = SimpleNamespace(
        post=lambda now_s, frame: records.append(int(1e6 * (1.8e9 + now_s)).to_bytes(8) + frame),
        pack=lambda message, encoder: bytes(message.pack(encoder)),
    )
    drone = Px4(log, 7, (2, 0.4, 1.2, 20), airborne=True, vision=True)
    vars(drone).update(state)
    for tenth in range(15):
        drone.now_s = tenth / 10
        for message in (30, 32, 132, "scan"):
            drone.report(message)
    file.write_bytes(b"".join(records))
