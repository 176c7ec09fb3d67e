"""The program under test, with the clock that it shares with the stand-in autopilots."""

import math
import select
import signal
import subprocess
import time

STEP_S = 0.02


class InRealTime(subprocess.Popen):
    SETTING = ""

    def __init__(self, command, networks, radio=None, radio_flag="--radio", **options):
        links = [f"--link={network.url}{self.SETTING}" for network in networks]
        super().__init__([*command, *links, *([f"{radio_flag}={radio.url}{self.SETTING}"] if radio else [])], **options)
        networks = [*networks, radio] if radio else networks
        self.networks, self.elapsed_s, self.wakes_s, self.start_s = networks, 0.0, -math.inf, time.monotonic()

    def stall(self, duration_s):
        self.send_signal(signal.SIGSTOP)
        self.wakes_s = time.monotonic() - self.start_s + duration_s

    def step(self):
        time.sleep(STEP_S)
        self.elapsed_s = time.monotonic() - self.start_s
        if -math.inf < self.wakes_s < self.elapsed_s:
            self.send_signal(signal.SIGCONT)
            self.wakes_s = -math.inf


class InLockstep(InRealTime):
    """Between two steps the program is waiting for its clock, or has ended."""

    SETTING = "?clock=lockstep"

    def stall(self, duration_s):
        self.wakes_s = self.elapsed_s + duration_s

    def kill(self):
        super().kill()
        self.wait()

    def step(self):
        now_us = round(1e6 * self.elapsed_s)
        if now_us == 0:
            for network in self.networks:
                network.asked_us = 0
        ready, due_s = [], time.monotonic() + 300
        while self.returncode is None and self.elapsed_s >= self.wakes_s:
            behind = [network for network in self.networks if network.asked_us <= now_us]
            if not behind:
                break
            if not ready:  # Again after a silence, since the program may not have been listening yet.
                for network in behind:
                    network.tell_time(now_us)
            ready = select.select(behind, [], [], 0.05)[0]
            for network in ready:
                network.listen()
            if not ready:
                self.poll()
            assert time.monotonic() < due_s, "the program hangs"
        self.elapsed_s = now_us / 1e6 + STEP_S
