# Compilers, flags and the helper that declares a library.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

find_program(VESTIGE_CCACHE ccache)
if(VESTIGE_CCACHE AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER "${VESTIGE_CCACHE}")
  set(CMAKE_CUDA_COMPILER_LAUNCHER "${VESTIGE_CCACHE}")
endif()

set(VESTIGE_HAS_CUDA OFF)
if(VESTIGE_CUDA)
  find_program(CMAKE_CUDA_COMPILER nvcc HINTS ENV CUDA_HOME PATHS /usr/local/cuda PATH_SUFFIXES bin)
  if(CMAKE_CUDA_COMPILER)
    if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
      set(CMAKE_CUDA_ARCHITECTURES 87 CACHE STRING "GPU architectures; 87 is Jetson Orin")
    endif()
    enable_language(CUDA)
    set(CMAKE_CUDA_STANDARD 17)
    set(CMAKE_CUDA_STANDARD_REQUIRED ON)
    set(CMAKE_CUDA_VISIBILITY_PRESET hidden)
    set(VESTIGE_HAS_CUDA ON)
  else()
    message(STATUS "No nvcc: building without the CUDA back end")
  endif()
endif()

add_library(vestige_options INTERFACE)
target_include_directories(vestige_options INTERFACE "${PROJECT_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}/include")
target_compile_options(vestige_options INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wshadow;-Wno-missing-field-initializers;-fno-math-errno>"
  "$<$<COMPILE_LANGUAGE:CUDA>:-Xcompiler=-Wall,-Wextra>")
# Where memory allows, GCC compiles a sixth sooner for collecting its garbage later.
cmake_host_system_information(RESULT machine QUERY TOTAL_PHYSICAL_MEMORY NUMBER_OF_LOGICAL_CORES)
list(JOIN machine " / " memory_per_core)
math(EXPR mebibytes_per_core "${memory_per_core}")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND mebibytes_per_core GREATER 6000)
  target_compile_options(vestige_options INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:--param=ggc-min-heapsize=2000000>")
endif()
if(VESTIGE_WERROR)
  target_compile_options(vestige_options INTERFACE
    "$<$<COMPILE_LANGUAGE:CXX>:-Werror>" "$<$<COMPILE_LANGUAGE:CUDA>:-Werror=all-warnings;-Xcompiler=-Werror>")
endif()

# -O3 is kept for code with loops over pixels, points or voxels. The rest builds in half the time without it.
function(vestige_optimize level)
  foreach(target IN LISTS ARGN)
    target_compile_options(${target} PRIVATE "$<$<CONFIG:Release>:-O${level}>")
  endforeach()
endfunction()

# vestige_library(name SOURCES ... [PUBLIC libraries] [PRIVATE libraries])
function(vestige_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;PUBLIC;PRIVATE")
  add_library(${name} STATIC ${arg_SOURCES})
  target_link_libraries(${name} PUBLIC ${arg_PUBLIC} PRIVATE vestige_options ${arg_PRIVATE})
endfunction()
