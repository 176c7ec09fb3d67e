find_package(LibLZMA REQUIRED)
find_package(octomap REQUIRED)
pkg_check_modules(blas REQUIRED IMPORTED_TARGET openblas)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)

add_executable(kernel_benchmarks kernels.cpp ../apps/vestige/signals.cpp)
target_link_libraries(kernel_benchmarks PRIVATE vestige_options vestige_bench)
vestige_optimize(1 kernel_benchmarks)
if(VESTIGE_HAS_CUDA)
  add_dependencies(kernel_benchmarks vestige_cuda)
endif()

# Only `./run.sh bench` builds these; the lint compiles them too.
add_library(bench_native SHARED EXCLUDE_FROM_ALL peers/native.cpp)
target_link_libraries(bench_native PRIVATE vestige_options Eigen3::Eigen)
# GCC 12 sees uninitialised values in its own AVX-512 header.
target_compile_options(bench_native PRIVATE -march=native -ffp-contract=fast -w)

add_executable(bench_worker EXCLUDE_FROM_ALL
  peers/limits.cpp
  peers/map_peers.cpp
  peers/rti_peers.cpp
  peers/scalar_peers.cpp
  peers/scan_peers.cpp
  worker.cpp)
target_link_libraries(bench_worker PRIVATE
  vestige_options vestige_bench vestige_opencv bench_native embree hwy::hwy octomap JPEG::JPEG LibLZMA::LibLZMA
  Open3D::Open3D PkgConfig::blas PkgConfig::zstd)
if(VESTIGE_HAS_CUDA)
  add_dependencies(bench_worker vestige_cuda)
endif()

add_executable(empty_open3d EXCLUDE_FROM_ALL peers/empty.cpp)
target_link_libraries(empty_open3d PRIVATE "-Wl,--no-as-needed" "$<TARGET_FILE:Open3D::Open3D>")

add_executable(view_benchmarks EXCLUDE_FROM_ALL views/frontier.cpp)
target_link_libraries(view_benchmarks PRIVATE vestige_options vestige_pipeline)
vestige_optimize(1 view_benchmarks)

add_executable(flight_benchmarks EXCLUDE_FROM_ALL flights/flights.cpp)
target_link_libraries(flight_benchmarks PRIVATE vestige_options vestige_pipeline)
vestige_optimize(1 flight_benchmarks)
