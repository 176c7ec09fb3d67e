"""Limits on the program's memory. They do not apply under ASan, which keeps freed memory and maps terabytes."""

import os
import resource
import subprocess
import sys

IS_SANITIZED = "VESTIGE_SANITIZED" in os.environ


def run_within_mb(limit_mb, *arguments):
    """With few descriptors too. A small parent starts the program, since a child inherits its parent's peak."""
    script = "import resource as r, subprocess, sys; subprocess.run(sys.argv[1:], check=True)\n"
    script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    result = subprocess.run(
        [sys.executable, "-c", script, os.environ["VESTIGE"], *map(str, arguments), "--quiet"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24)),
    )
    assert result.returncode == 0, result.stderr
    peak_mb = int(result.stdout) * 1024 / 1e6
    print(*arguments[5:], f"{peak_mb:.0f} MB")
    assert IS_SANITIZED or peak_mb < limit_mb


def cap_at_a_gibibyte():
    if not IS_SANITIZED:
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
