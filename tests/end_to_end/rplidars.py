"""An RPLIDAR A3 on a pseudo-terminal, as Slamtec's protocol has it."""

import contextlib
import fcntl
import functools
import operator
import os
import random
import struct
import tty

import nave
import numpy as np

TCGETS2 = 0x802C542A
SAMPLES_HZ, TURNS_HZ, BAUD = 3600, 10, 256_000


class Rplidar:
    """`turn` takes its axes to the body's, which both point ahead, right and down."""

    def __init__(self, at=(0, 0, 0), turn=None):
        self.at, self.turn = np.array(at), np.eye(3) if turn is None else turn
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.url = f"rplidar://{os.ttyname(self.slave)}"
        self.unread, self.is_scanning, self.spins, self.sent, self.is_dead = b"", False, False, 0, False
        self.health, self.random, self.noise = 0, random.Random(0), np.random.default_rng(0)

    def write(self, data):
        with contextlib.suppress(BlockingIOError):
            os.write(self.master, data)

    def obey(self):
        with contextlib.suppress(BlockingIOError):
            self.unread += os.read(self.master, 4096)
        if struct.unpack("I", fcntl.ioctl(self.slave, TCGETS2, bytes(44))[-4:])[0] != BAUD or self.is_dead:
            self.unread = b""
        while len(self.unread) >= 2:
            size = 6 if self.unread[1] == 0xF0 else 2
            request, self.unread = self.unread[:size], self.unread[size:]
            assert request[0] == 0xA5
            self.is_scanning = request[1] == 0x20 and not self.health
            if request[1] == 0xF0:
                assert (request[2], functools.reduce(operator.xor, request)) == (2, 0)
                self.spins = struct.unpack("<H", request[3:5])[0] > 0
            elif request[1] == 0x52:
                self.write(
                    bytes.fromhex("a55a0300000006") + struct.pack("<BH", self.health, 0x8002 * bool(self.health))
                )
            elif request[1] == 0x40:
                self.health = 0
                self.write(b"RP LIDAR System.\r\n")
            elif self.is_scanning:
                self.write(bytes.fromhex("a55a0500004081"))

    def advance(self, now_s, place, site_from_body):
        """Its angles run clockwise. Now and then a byte is lost."""
        self.obey()
        due = int(now_s * SAMPLES_HZ)
        numbers, self.sent = np.arange(max(self.sent, due - 400), due) % (SAMPLES_HZ // TURNS_HZ), due
        if not (self.is_scanning and self.spins and len(numbers)) or self.is_dead:
            return
        angles_deg = numbers * 360 * TURNS_HZ / SAMPLES_HZ + 0.3
        beams = np.column_stack([np.cos(np.radians(angles_deg)), np.sin(np.radians(angles_deg)), 0 * numbers])
        ranges_m = nave.ranges_m(place + site_from_body @ self.at, beams @ (site_from_body @ self.turn).T)
        ranges_m = np.where((ranges_m > 0.2) & (ranges_m < 16), ranges_m + self.noise.normal(0, 0.01, len(numbers)), 0)
        samples = np.zeros(len(numbers), [("flags", "u1"), ("angle", "<u2"), ("range", "<u2")])
        samples["flags"] = np.where(ranges_m > 0, 47 << 2, 0) + np.where(numbers == 0, 1, 2)
        samples["angle"], samples["range"] = (64 * angles_deg).astype(int) << 1 | 1, 4000 * ranges_m
        data = bytearray(samples.tobytes())
        if self.random.random() < 0.02:
            del data[self.random.randrange(len(data))]
        self.write(data)
