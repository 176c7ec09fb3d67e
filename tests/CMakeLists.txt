find_package(GTest REQUIRED)
include(GoogleTest)

add_subdirectory(emulation)
add_subdirectory(ptx)

# vestige_test_program(name SOURCES ... LIBRARIES ...)
function(vestige_test_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE vestige_options GTest::gmock_main ${arg_LIBRARIES})
  # Test bodies compile twice as fast this way; what they test keeps its own flags.
  target_compile_options(${name} PRIVATE -O1)
endfunction()

function(vestige_discover program label filter)
  gtest_discover_tests(${program} TEST_FILTER "${filter}" NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60
                       PROPERTIES LABELS ${label} TIMEOUT 600 ENVIRONMENT RC_PARAMS=seed=1
                       ENVIRONMENT_MODIFICATION "VESTIGE_DATA_DIR=set:${VESTIGE_DATA_DIR}")
endfunction()

file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cpp)
vestige_test_program(kernel_tests
  SOURCES emulation/harness_test.cpp ptx/interpreter_test.cpp ${kernel_sources}
  LIBRARIES vestige_kernels vestige_emulated_cuda ptx_interpreter Eigen3::Eigen hwy::hwy)
vestige_discover(kernel_tests cuda-emulated "*/emulated_*:Harness.*:Interpreter.*")
vestige_discover(kernel_tests gpu "*/gpu")
vestige_discover(kernel_tests cpu "-*/emulated_*:Harness.*:Interpreter.*:*/gpu")
set(interpreted_backend "${PROJECT_BINARY_DIR}/lib/interpreted/libvestige_cuda.so")
if(VESTIGE_HAS_CUDA)
  foreach(gpu IN ITEMS desktop jetson)
    add_test(NAME interpreted.${gpu} COMMAND kernel_tests --gtest_filter=*/gpu)
    set_tests_properties(interpreted.${gpu} PROPERTIES
      LABELS cuda-interpreted TIMEOUT 600 ENVIRONMENT "VESTIGE_CUDA_LIBRARY=${interpreted_backend};VESTIGE_PTX_GPU=${gpu}")
  endforeach()
endif()

if(VESTIGE_KERNELS_ONLY)
  return()
endif()

# For the lint. end_to_end.package builds them, against the installed package.
add_subdirectory(../examples examples EXCLUDE_FROM_ALL)

find_package(rapidcheck REQUIRED)
file(GLOB_RECURSE host_sources CONFIGURE_DEPENDS host/*.cpp)
set(file_sources ${host_sources})
list(FILTER file_sources INCLUDE REGEX "tests/host/(base|io|share)/")
list(REMOVE_ITEM host_sources ${file_sources})
vestige_test_program(host_tests SOURCES ${host_sources} LIBRARIES vestige_bench vestige_emulated_cuda rapidcheck)
vestige_discover(host_tests cuda-emulated "*/emulated_*")
vestige_discover(host_tests cpu "-*/emulated_*")

find_package(octomap REQUIRED)
vestige_test_program(file_tests SOURCES ${file_sources}
  LIBRARIES vestige_batch vestige_pipeline vestige_share vestige_opencv octomap rapidcheck PkgConfig::zstd)
vestige_discover(file_tests cpu "*")

add_library(parser_samples OBJECT fuzz/bag_parsers.cpp fuzz/binary_parsers.cpp fuzz/text_parsers.cpp)
target_link_libraries(parser_samples PUBLIC vestige_options vestige_batch vestige_survey vestige_mavlink PkgConfig::charls
                      SQLite::SQLite3)
target_compile_options(parser_samples PRIVATE -O0)
vestige_test_program(parser_tests SOURCES fuzz/parser_test.cpp LIBRARIES parser_samples)
vestige_discover(parser_tests cpu "*")
add_executable(fuzz_parser EXCLUDE_FROM_ALL fuzz/fuzz_parser.cpp)
target_link_libraries(fuzz_parser PRIVATE parser_samples -fsanitize=fuzzer)

set(VESTIGE_TEST_PYTHON "${PROJECT_SOURCE_DIR}/build/venv/bin/python" CACHE FILEPATH "A Python with requirements.txt")
# The tools are installed without bytecode, so what the tests import is compiled once, away from the sources.
set(python_cache "PYTHONPYCACHEPREFIX=${PROJECT_BINARY_DIR}/pycache;PYTHONDONTWRITEBYTECODE=")
function(vestige_end_to_end name label)
  add_test(NAME end_to_end.${name} WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
           COMMAND end_to_end/run.sh "${VESTIGE_TEST_PYTHON}" ${ARGN})
  set_tests_properties(end_to_end.${name} PROPERTIES
    LABELS ${label}
    TIMEOUT 3600
    SKIP_RETURN_CODE 77
    ENVIRONMENT "VESTIGE=$<TARGET_FILE:vestige>;VESTIGE_DATA_DIR=${VESTIGE_DATA_DIR};${python_cache}")
  if(VESTIGE_SANITIZE)
    set_property(TEST end_to_end.${name} APPEND PROPERTY ENVIRONMENT VESTIGE_SANITIZED=1)
  endif()
endfunction()
foreach(name IN ITEMS bags batch bench check_includes demo facade faults fly_failures fly_firmware fly_link fly_sim fly_team
                      fly_sensors live_stages localize manual map map_server one_engine preflight ros2
                      own_files profile scan_ambiguity scan_control scan_crs scan_fields scan_folders scan_laz thermal
                      plan_coverage plan_lights plan_memory plan_places plan_safety plan_sorties plan_views rig rig_head
                      rti_align rti_bad_input rti_files rti_fit rti_lights rti_memory rti_viewer scan_color scan_files
                      scan_memory scan_register scan_texture scan_uncertainty scan_sites site_file slam stored_formats survey survey_resume)
  vestige_end_to_end(${name} end-to-end end_to_end/test_${name}.py -m "not large")
endforeach()
if(VESTIGE_BENCHMARKS)
  set_property(TEST end_to_end.bench APPEND PROPERTY ENVIRONMENT "VESTIGE_KERNEL_BENCHMARKS=$<TARGET_FILE:kernel_benchmarks>")
endif()
if(VESTIGE_INSTALL)
  vestige_end_to_end(package end-to-end end_to_end/test_package.py -m "not large")
endif()
if(VESTIGE_HAS_CUDA AND "87" IN_LIST CMAKE_CUDA_ARCHITECTURES)
  vestige_end_to_end(cuda_resources end-to-end end_to_end/test_cuda_resources.py)
  set_property(TEST end_to_end.cuda_resources APPEND PROPERTY ENVIRONMENT "VESTIGE_PTXAS=${CUDAToolkit_BIN_DIR}/ptxas")
endif()
if(VESTIGE_HAS_CUDA)
  vestige_end_to_end(cuda_build end-to-end end_to_end/test_cuda_build.py)
  foreach(name IN ITEMS cuda_commands cuda_faults)
    vestige_end_to_end(${name} cuda-interpreted end_to_end/test_${name}.py -m "not large")
  endforeach()
endif()
vestige_end_to_end(large large end_to_end -m large CONFIGURATIONS large)
# The longest start first, so that no core idles at the end.
set_tests_properties(end_to_end.scan_sites end_to_end.scan_register end_to_end.survey end_to_end.rti_fit end_to_end.demo
                     end_to_end.plan_coverage end_to_end.slam end_to_end.fly_link end_to_end.live_stages end_to_end.fly_sensors
                     PROPERTIES COST 1000)
