# A family's folder has NAME_cpu.cpp, NAME_cuda.cu and NAME_check.cpp. Its other sources serve both back ends.
file(GLOB host_sources CONFIGURE_DEPENDS */*.cpp)
file(GLOB cuda_sources CONFIGURE_DEPENDS */*.cu)
set(setup_sources ${host_sources})
list(FILTER setup_sources EXCLUDE REGEX "(_cpu|_check|/backends/[^/]*|/runtime/[^/]*)\\.cpp$")
list(REMOVE_ITEM host_sources ${setup_sources})

vestige_library(vestige_kernel_setup SOURCES ${setup_sources})
vestige_library(vestige_kernels SOURCES ${host_sources}
  PUBLIC vestige_kernel_setup
  PRIVATE TBB::tbb hwy::hwy hwy::hwy_contrib ${CMAKE_DL_LIBS})
target_compile_options(vestige_kernels PRIVATE -ffp-contract=fast)
# A measurement's id is a hash of its voxels, so every machine must round alike.
set_property(SOURCE bin/bin_cpu.cpp APPEND PROPERTY COMPILE_OPTIONS -ffp-contract=off -fno-trapping-math)
set_property(SOURCE bin/bin_cuda.cu APPEND PROPERTY COMPILE_OPTIONS --fmad=false)
vestige_mark_readers(SOURCE octree/context_model.cpp octree/octree.cpp octree/octree_cpu.cpp)
# The lane types wrap a vector in a struct, which SVE's sizeless vectors forbid. SSSE3 would only lengthen the build.
target_compile_definitions(vestige_kernels PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")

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
