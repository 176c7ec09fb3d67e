"""Puts a drone of an autopilot's own simulator into the nave, and gives it a scanner, rangefinders and a pilot."""

import contextlib
import math
import os
import socket
import struct
import time

import nave
import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav
from pymavlink.quaternion import QuaternionBase as Quaternion
from rplidars import Rplidar

os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil

EARTH_RADIUS_M = 6_371_000


class Firmware:
    """A relay between the simulator at `address` and the program, which listens at `url`."""

    def __init__(self, address, start):
        assert address.split(":")[1] == "127.0.0.1", "only a simulator on this machine may be flown"
        self.link = mavutil.mavlink_connection(address, source_system=255, dialect="ardupilotmega", retries=30)
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind(("127.0.0.1", 0))
            self.program = free.getsockname()
        self.url = "udp://{}:{}".format(*self.program)
        self.start, self.rplidar, self.is_cut, self.last, self.parameters = start, Rplidar(), False, {}, {}
        self.first, self.track, self.due_s, self.shots_s = None, [], 0, []
        self.wait_for(lambda: self.beat is not None, 60)
        self.system, self.is_px4 = self.beat.get_srcSystem(), self.beat.autopilot == mav.MAV_AUTOPILOT_PX4
        self.ranger = mav.MAVLink(None, self.system, 196)
        truth = mav.MAVLINK_MSG_ID_HIL_STATE_QUATERNION if self.is_px4 else mav.MAVLINK_MSG_ID_SIM_STATE
        name = "EKF2_EV_CTRL" if self.is_px4 else "EK3_SRC1_POSXY"
        for _ in range(60):
            self.command(511, truth, 20_000)
            self.link.mav.param_request_read_send(self.system, 1, name.encode(), -1)
            if self.wait_for(lambda: self.track and name in self.parameters, 1):
                break
        assert self.track, "it tells no simulated truth, so it may be a real drone"
        self.command(511, mav.MAVLINK_MSG_ID_ATTITUDE, 100_000)
        warm_ms = 3000 if self.is_px4 else 20_000  # ArduPilot compares its IMUs for that long.
        self.wait_for(lambda: "ATTITUDE" in self.last and self.last["ATTITUDE"].time_boot_ms > warm_ms, 40)
        value = self.parameters[name]
        self.has_gps = not struct.unpack("i", struct.pack("f", value))[0] & 1 if self.is_px4 else value != 6

    @property
    def beat(self):
        return self.last.get("HEARTBEAT")

    @property
    def armed(self):
        return bool(self.beat.base_mode & 128)

    @property
    def place(self):
        return self.track[-1][1]

    def command(self, number, *parameters):
        self.link.mav.command_long_send(self.system, 1, number, 0, *parameters, *[0] * (7 - len(parameters)))

    def take_over(self):
        """Position mode, or Loiter."""
        self.command(176, 1, 3 if self.is_px4 else 5)

    def wait_for(self, is_done, most_s):
        due_s = time.monotonic() + most_s
        while not is_done() and time.monotonic() < due_s:
            self.step()
            time.sleep(0.005)
        return is_done()

    def read_truth(self, truth):
        if self.is_px4:
            geodetic, turn = (truth.lat, truth.lon, truth.alt / 1000), truth.attitude_quaternion
        else:
            geodetic, turn = (truth.lat_int, truth.lon_int, truth.alt), [truth.q1, truth.q2, truth.q3, truth.q4]
        if not geodetic[0]:
            return
        body = Quaternion(turn)
        if not self.first:
            heading = math.radians(self.start[3]) + body.euler[2]
            cosine, sine = math.cos(heading), math.sin(heading)
            self.first, self.site_from_ned = geodetic, np.array([[cosine, sine, 0], [sine, -cosine, 0], [0, 0, -1]])
        north, east = np.radians(np.subtract(geodetic[:2], self.first[:2]) / 1e7) * EARTH_RADIUS_M
        ned = [north, east * math.cos(math.radians(self.first[0] / 1e7)), self.first[2] - geodetic[2]]
        place = [*self.start[:2], nave.GROUND_Z_M] + self.site_from_ned @ ned
        self.site_from_body = self.site_from_ned @ body.dcm
        self.track.append((time.monotonic(), place))
        self.rplidar.advance(time.monotonic(), place, self.site_from_body)

    def tell_program(self, frame):
        if not self.is_cut:
            self.socket.sendto(frame, self.program)

    def step(self):
        for message in iter(self.link.recv_msg, None):
            kind = message.get_type()
            if kind in ("HIL_STATE_QUATERNION", "SIM_STATE"):
                self.read_truth(message)
            elif kind not in ("BAD_DATA", "DISTANCE_SENSOR"):
                self.tell_program(message.get_msgbuf())
            if message.get_srcComponent() == 1:
                self.last[kind] = message
            if kind == "PARAM_VALUE":
                self.parameters[message.param_id] = message.param_value
        with contextlib.suppress(BlockingIOError):
            while frame := self.socket.recv(4096):
                if not self.is_cut:
                    self.link.write(frame)
                is_shutter = getattr(self.ranger.decode(bytearray(frame)), "command", None) in (203, 2000)
                if is_shutter and not (self.shots_s and time.monotonic() < self.shots_s[-1] + 1):
                    self.shots_s.append(time.monotonic())
        if self.track and time.monotonic() > self.due_s:
            self.due_s = time.monotonic() + 0.1
            self.link.mav.manual_control_send(self.system, 0, 0, 500 if self.armed or self.is_px4 else 0, 0, 0)
            ranges_m = nave.ranges_m(self.place, [[0, 0, -1], [0, 0, 1]] @ self.site_from_body.T)
            for orientation, range_m in zip((24, 25), np.clip(ranges_m, 0, 40), strict=True):
                ranged = self.ranger.distance_sensor_encode(0, 5, 4000, round(100 * range_m), 0, 0, orientation, 0)
                self.tell_program(ranged.pack(self.ranger))


class Relay:
    """A radio between two programs, which both call `url`."""

    def __init__(self):
        self.socket, self.callers, self.is_cut = socket.socket(type=socket.SOCK_DGRAM), set(), False
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.url = "udpout://{}:{}".format(*self.socket.getsockname())

    def step(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                data, caller = self.socket.recvfrom(4096)
                self.callers.add(caller)
                for other in () if self.is_cut else self.callers - {caller}:
                    self.socket.sendto(data, other)
