# The real .cu sources, built by the host compiler against the fiber harness.

find_package(Boost REQUIRED COMPONENTS context)
pkg_check_modules(blas REQUIRED IMPORTED_TARGET openblas)
# The distribution's Thrust: it is there without nvcc, and unlike CUDA 13's it does not pull in the real runtime.
find_path(VESTIGE_HOST_THRUST_DIR thrust/sort.h HINTS /usr/include REQUIRED)

set_source_files_properties(${VESTIGE_CUDA_SOURCES} PROPERTIES LANGUAGE CXX)
vestige_library(vestige_emulated_cuda
  SOURCES blas.cpp blas_handle.cpp fibers.cpp runtime.cpp ${VESTIGE_CUDA_SOURCES}
  PUBLIC vestige_kernel_setup
  PRIVATE Boost::context PkgConfig::blas)
set_target_properties(vestige_emulated_cuda PROPERTIES UNITY_BUILD OFF)
vestige_optimize(1 vestige_emulated_cuda)
target_include_directories(vestige_emulated_cuda PUBLIC include)
target_include_directories(vestige_emulated_cuda SYSTEM PRIVATE "${VESTIGE_HOST_THRUST_DIR}")
target_compile_definitions(vestige_emulated_cuda PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
if(VESTIGE_SANITIZE)
  # ASan's shadow frames assume one stack for each thread.
  target_compile_options(vestige_emulated_cuda PRIVATE -fsanitize-address-use-after-return=never)
endif()
