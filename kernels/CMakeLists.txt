# Host code that both back ends need.
vestige_library(vestige_kernel_setup SOURCES
  carve/carve.cpp
  gp/gp.cpp
  octree/context_model.cpp
  octree/octree.cpp
  particle/particle.cpp
  ptm/ptm.cpp
  raycast/ray_grid.cpp
  rollout/rollout_setup.cpp
  shading/shading_setup.cpp
  shot/shot.cpp)

vestige_library(vestige_kernels
  SOURCES
    agree/agree_cpu.cpp
    backends/choose.cpp
    backends/cpu_backend.cpp
    backends/cuda_loader.cpp
    backends/module.cpp
    backends/self_check.cpp
    carve/carve_cpu.cpp
    fuse/fuse_cpu.cpp
    gp/gp_cpu.cpp
    hamming/hamming_cpu.cpp
    match/match_cpu.cpp
    nearest/nearest_cpu.cpp
    octree/octree_cpu.cpp
    paint/paint_cpu.cpp
    particle/particle_cpu.cpp
    ptm/ptm_cpu.cpp
    raycast/raycast_cpu.cpp
    relight/relight_cpu.cpp
    resample/resample_cpu.cpp
    rollout/rollout_cpu.cpp
    runtime/parallel.cpp
    runtime/profile.cpp
    shading/shading_cpu.cpp
    shot/shot_cpu.cpp
    weave/weave_cpu.cpp
  PUBLIC vestige_kernel_setup
  PRIVATE TBB::tbb hwy::hwy hwy::hwy_contrib ${CMAKE_DL_LIBS})
target_compile_options(vestige_kernels PRIVATE -ffp-contract=fast)
vestige_mark_readers(SOURCE octree/context_model.cpp octree/octree.cpp octree/octree_cpu.cpp)
# The lane types wrap a vector in a struct, which SVE's sizeless vectors forbid. SSSE3 would only lengthen the build.
target_compile_definitions(vestige_kernels PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")

set(cuda_sources
  backends/cuda_backend.cu
  carve/carve_cuda.cu
  fuse/fuse_cuda.cu
  gp/gp_cuda.cu
  hamming/hamming_cuda.cu
  match/match_cuda.cu
  nearest/nearest_cuda.cu
  octree/octree_cuda.cu
  paint/paint_cuda.cu
  particle/particle_cuda.cu
  ptm/ptm_cuda.cu
  raycast/raycast_cuda.cu
  rollout/rollout_cuda.cu
  runtime/cuda_thrust.cu
  shading/shading_cuda.cu
  shot/shot_cuda.cu)
list(TRANSFORM cuda_sources PREPEND "${CMAKE_CURRENT_SOURCE_DIR}/")
set(VESTIGE_CUDA_SOURCES ${cuda_sources} PARENT_SCOPE)

if(VESTIGE_HAS_CUDA)
  # The tests link the same objects against the PTX interpreter, which reads the PTX out of them.
  add_library(vestige_cuda_code OBJECT ${cuda_sources})
  target_link_libraries(vestige_cuda_code PRIVATE vestige_options)
  target_compile_options(vestige_cuda_code PRIVATE --no-compress)
  add_library(vestige_cuda MODULE $<TARGET_OBJECTS:vestige_cuda_code>)
  target_link_libraries(vestige_cuda PRIVATE vestige_kernel_setup CUDA::cudart_static ${CMAKE_DL_LIBS})
  target_link_options(vestige_cuda PRIVATE "LINKER:--no-undefined")
  # cuBLAS is loaded at run time, and CUDA's folder is seldom searched.
  get_filename_component(cublas_folder "${CUDA_cublas_LIBRARY}" DIRECTORY)
  set_target_properties(vestige_cuda PROPERTIES
    LINKER_LANGUAGE CXX BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "${cublas_folder}")
endif()
