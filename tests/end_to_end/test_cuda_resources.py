"""What can be known of the CUDA kernels' speed without a GPU. docs/gpu.md lists the exceptions."""

import os
import re
import subprocess
from pathlib import Path

import ptxas
import pytest

PTXAS = Path(os.environ.get("VESTIGE_PTXAS", "ptxas"))

# At the largest size that the product asks for, or allows.
DYNAMIC_SHARED_BYTES = {
    "solve_weights": 3 * 256 * 4,
    "predict_means": 256 * 16,
    "score_particles": 2048 * 16,
}

# The least occupancy, and why it is below a half.
LOW_OCCUPANCY = {
    "fit_pixels<9>": (0.33, "a pixel's 45 + 27 sums stay in registers, and they are independent of each other"),
    "fit_pixels<16>": (0.16, "the same with 136 + 48 sums"),
    "find_neighbours<24>": (0.33, "the list of neighbours stays in registers"),
    "find_neighbours<32>": (0.25, "the same"),
    "fit_normals<32>": (0.41, "the same; the product fits normals to 16 neighbours"),
    "fit_tile_rows": (0.41, "a point's normal equations stay in registers"),
    "match_corners": (0.41, "a patch and its strip of the right image lie in shared memory"),
    "score_particles": (0.33, "only with over 1,600 beams, which lie in shared memory; the localiser uses 360 at most"),
}

# Why each may use double precision.
WITH_DOUBLES = {
    "add_blocks": "it adds up ICP's sums, once for each 128 points",
    **dict.fromkeys(
        ["end_beams", "sum_beams", "key_points", "sum_points", "finish_centroids", "narrow_points"],
        "points come in the world's coordinates, and must fall in the same voxels as on the CPU",
    ),
    "fill_strips": "a site may be half a million voxels long",
}


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    library = Path(os.environ["VESTIGE"]).parents[1] / "lib/libvestige_cuda.so"
    ours = [module for module in ptxas.modules_in(library) if "thrust" not in module]
    found = [kernel for module in ours for kernel in ptxas.kernels_of(PTXAS, module, tmp_path_factory.mktemp("ptx"))]
    for kernel in found:
        print(kernel, f"{occupancy_of(kernel):.0%}")
    return found


def occupancy_of(kernel):
    return kernel.occupancy(DYNAMIC_SHARED_BYTES.get(kernel.name, 0)) if kernel.threads else 0


def test_every_kernel_in_the_sources_is_checked(kernels):
    sources = "".join(file.read_text() for file in (Path(__file__).parents[2] / "kernels").glob("*/*.[ci]*"))
    written = set(re.findall(r"__global__ void (?:__launch_bounds__\(.*?\)\s+)?(\w+)\(", sources))
    written = written - {"run_teams"} | set(re.findall(r"VESTIGE_STEP void (\w+)\(", sources))
    assert written == {kernel.name.partition("<")[0] for kernel in kernels}
    assert len(written) > 30


def test_none_spills_or_has_a_stack_frame(kernels):
    assert [kernel for kernel in kernels if kernel.spill_bytes or kernel.stack_bytes] == []


def test_registers_and_shared_memory_allow_half_occupancy(kernels):
    assert {kernel.name for kernel in kernels if occupancy_of(kernel) < 0.5} == LOW_OCCUPANCY.keys()
    assert all(occupancy_of(kernel) >= LOW_OCCUPANCY.get(kernel.name, [0.5])[0] for kernel in kernels)


def test_double_precision_stays_out(kernels):
    assert {kernel.name for kernel in kernels if kernel.has_doubles} == WITH_DOUBLES.keys()


def test_the_checks_see_a_bad_kernel(tmp_path):
    (tmp_path / "bad.cu").write_text("""
        __global__ void __launch_bounds__(64) bad(float* values, int i) {
          __shared__ float tile[10000];
          float own[99];
          for (int k = 0; k < i; ++k) own[k] = tile[k] = values[k] * 0.1;
          __syncthreads();
          values[0] = own[threadIdx.x] + tile[threadIdx.x];
        }""")
    subprocess.run([PTXAS.with_name("nvcc"), "-arch=sm_87", "-ptx", "bad.cu"], cwd=tmp_path, check=True)
    (bad,) = ptxas.kernels_of(PTXAS, (tmp_path / "bad.ptx").read_text(), tmp_path)
    assert (bad.name, bad.has_doubles, bad.shared_bytes, bad.occupancy()) == ("bad", True, 40000, 8 / 48)
    assert bad.stack_bytes >= 4 * 99
