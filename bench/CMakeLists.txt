find_package(benchmark REQUIRED)

# Only `./run.sh bench` builds them; the lint compiles them too.
add_executable(kernel_benchmarks EXCLUDE_FROM_ALL
  kernels/carve_bench.cpp
  kernels/control_bench.cpp
  kernels/fuse_bench.cpp
  kernels/gp_bench.cpp
  kernels/hamming_bench.cpp
  kernels/main.cpp
  kernels/match_bench.cpp
  kernels/nearest_bench.cpp
  kernels/octree_bench.cpp
  kernels/paint_bench.cpp
  kernels/particle_bench.cpp
  kernels/ptm_bench.cpp
  kernels/raycast_bench.cpp
  kernels/rollout_bench.cpp
  kernels/shading_bench.cpp
  kernels/shot_bench.cpp)
# Each file has its own scalar version, under the same names.
set_target_properties(kernel_benchmarks PROPERTIES UNITY_BUILD OFF)
target_link_libraries(kernel_benchmarks PRIVATE vestige_options vestige_flight benchmark::benchmark)
if(VESTIGE_HAS_CUDA)
  add_dependencies(kernel_benchmarks vestige_cuda)
endif()

add_executable(view_benchmarks EXCLUDE_FROM_ALL views/frontier.cpp)
target_link_libraries(view_benchmarks PRIVATE vestige_options vestige_plan_jobs)
vestige_optimize(1 view_benchmarks)
