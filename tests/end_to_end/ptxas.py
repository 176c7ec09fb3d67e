"""What `ptxas -v` and the PTX say of each kernel in the CUDA library, and what follows from that on sm_87."""

import math
import re
import subprocess
from dataclasses import dataclass

# One multiprocessor of a Jetson Orin.
WARPS = 48
REGISTERS = 65536
SHARED_BYTES = 164 * 1024
SHARED_BYTES_KEPT_PER_BLOCK = 1024


@dataclass
class Kernel:
    name: str
    threads: int  # From __launch_bounds__; 0 without.
    registers: int
    shared_bytes: int
    stack_bytes: int
    spill_bytes: int
    has_doubles: bool

    def occupancy(self, dynamic_bytes=0):
        """The share of the warps for which registers and shared memory leave room."""
        warps_per_block = math.ceil(self.threads / 32)
        warps_per_quarter = REGISTERS // 4 // (32 * 8 * math.ceil(self.registers / 8))
        by_registers = 4 * warps_per_quarter // warps_per_block
        by_shared = SHARED_BYTES // (self.shared_bytes + dynamic_bytes + SHARED_BYTES_KEPT_PER_BLOCK)
        return min(min(by_registers, by_shared) * warps_per_block / WARPS, 1)


def modules_in(library):
    """The PTX of each source file for sm_87, which the library holds uncompressed."""
    return [text.decode() for text in re.findall(rb"\.version \d+\.\d+\s+\.target sm_87[^\0]*", library.read_bytes())]


def short_name(name):
    """A kernel that runs teams is known by its step."""
    step = re.search(r"run_teams<&.*?\(anonymous namespace\)::(\w+(<[\w, ]+>)?)", name)
    return step[1] if step else name.strip().rpartition("::")[2]


def kernels_of(ptxas, module, folder):
    (folder / "module.ptx").write_text(module)
    command = [ptxas, "-v", "-arch=sm_87", folder / "module.ptx", "-o", folder / "module.cubin"]
    report = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    bodies = {part[: part.index("(")]: part for part in re.split(r"\.entry ", module)[1:]}
    kernels = []
    for part in report.split("Compiling entry function '")[1:]:
        symbol = part[: part.index("'")]
        name = subprocess.run(["c++filt", "-p", symbol], check=True, capture_output=True, text=True).stdout

        def total(pattern, text=part):
            return sum(map(int, re.findall(pattern, text)))

        kernels.append(
            Kernel(
                name=short_name(name),
                threads=total(r"\.maxntid (\d+)", bodies[symbol]),
                registers=total(r"Used (\d+) registers"),
                shared_bytes=total(r"(\d+) bytes smem"),
                stack_bytes=total(r"(\d+) bytes stack frame"),
                spill_bytes=total(r"(\d+) bytes spill"),
                has_doubles=".f64" in bodies[symbol],
            )
        )
    return kernels
