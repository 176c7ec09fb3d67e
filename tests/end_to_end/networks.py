"""A MAVLink link that loses and delays packets."""

import contextlib
import heapq
import itertools
import os
import random
import socket
import tty

from pymavlink.dialects.v20 import ardupilotmega as mav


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
        self.key, self.last_due_s = None, 0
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

    def sign_with(self, key):
        """It knows no date. Its packets then stay in order, since one that was overtaken counts as a replay."""
        self.key = self.parser.signing.secret_key = key
        self.parser.signing.allow_unsigned_callback = lambda _, message_id: message_id == mav.MAVLINK_MSG_ID_DEBUG_VECT

    def pack(self, message, encoder):
        encoder.signing.secret_key, encoder.signing.sign_outgoing = self.key, bool(self.key)
        encoder.signing.timestamp = max(encoder.signing.timestamp, self.parser.signing.timestamp)
        frame = bytes(message.pack(encoder))
        encoder.seq = (encoder.seq + 1) % 256
        return frame

    def post(self, now_s, item):
        """A tenth is lost. The rest is up to 30 ms late, and one in twenty up to 250 ms."""
        if not self.is_cut and self.random.random() > 0.1:
            delay_s = self.random.uniform(0, 0.25 if self.random.random() < 0.05 else 0.03)
            self.last_due_s = max(self.last_due_s, now_s + min(delay_s, 0.03)) if self.key else now_s + delay_s
            heapq.heappush(self.queue, (self.last_due_s, next(self.order), item))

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
                    elif message.get_type() != "BAD_DATA":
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
