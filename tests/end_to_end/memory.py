import os
import resource
import subprocess
import sys


def peak_mb(*arguments):
    """Of the program, with few descriptors. A small parent starts it, since a child inherits its parent's peak."""
    script = "import resource as r, subprocess, sys; subprocess.run(sys.argv[1:], check=True)\n"
    script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    result = subprocess.run(
        [sys.executable, "-c", script, os.environ["VESTIGE"], *map(str, arguments), "--quiet"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24)),
    )
    assert result.returncode == 0, result.stderr
    peak = int(result.stdout) * 1024 / 1e6
    print(*arguments[5:], f"{peak:.0f} MB")
    return peak
