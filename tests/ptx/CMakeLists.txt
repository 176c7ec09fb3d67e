# The PTX interpreter, and with nvcc the CUDA back end linked against it: lib/interpreted/libvestige_cuda.so.

add_library(ptx_interpreter STATIC accesses.cpp grid.cpp lane_operations.cpp memory.cpp parser.cpp warp_operations.cpp)
target_link_libraries(ptx_interpreter PRIVATE vestige_options)
set_target_properties(ptx_interpreter PROPERTIES UNITY_BUILD OFF CXX_VISIBILITY_PRESET default)
target_compile_options(ptx_interpreter PRIVATE -ffp-contract=off -fno-trapping-math)
# Without a fused multiply-add instruction, each lane's would be a library call.
if(NOT CMAKE_CROSSCOMPILING)
  include(CheckCXXSourceRuns)
  check_cxx_source_runs([[int main() { return !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"); }]]
                        VESTIGE_HOST_HAS_AVX2)
endif()
if(VESTIGE_HOST_HAS_AVX2)
  target_compile_options(ptx_interpreter PRIVATE -mavx2 -mfma -mbmi -mpopcnt)
endif()

if(NOT VESTIGE_HAS_CUDA)
  return()
endif()

add_library(ptx_runtime SHARED device.cpp runtime.cpp)
target_link_libraries(ptx_runtime PUBLIC vestige_options PRIVATE ptx_interpreter)
target_include_directories(ptx_runtime SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})

add_library(ptx_blas SHARED blas.cpp ../emulation/blas_handle.cpp)
pkg_check_modules(blas REQUIRED IMPORTED_TARGET openblas)
target_link_libraries(ptx_blas PRIVATE ptx_runtime PkgConfig::blas)
set_target_properties(ptx_blas PROPERTIES OUTPUT_NAME cublas SOVERSION ${CUDAToolkit_VERSION_MAJOR})

add_library(ptx_backend MODULE $<TARGET_OBJECTS:vestige_cuda_code>)
target_link_libraries(ptx_backend PRIVATE ptx_runtime vestige_kernel_setup ${CMAKE_DL_LIBS})
# An RPATH, unlike a RUNPATH, comes before a real cuBLAS in LD_LIBRARY_PATH.
target_link_options(ptx_backend PRIVATE "LINKER:--no-undefined,--disable-new-dtags")
add_dependencies(ptx_backend ptx_blas)
set_target_properties(ptx_backend PROPERTIES OUTPUT_NAME vestige_cuda LINKER_LANGUAGE CXX CUDA_RUNTIME_LIBRARY None)

set_target_properties(ptx_runtime ptx_blas ptx_backend PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/interpreted" CXX_VISIBILITY_PRESET default UNITY_BUILD OFF)
