add_executable(vestige
  bag.cpp batch.cpp command.cpp demo.cpp doctor.cpp doctor_bench.cpp flag_names.cpp fly.cpp link_arguments.cpp localize.cpp
  main.cpp manual.cpp
  map.cpp map_build.cpp map_files.cpp map_share.cpp
  plan_check.cpp plan_coverage.cpp plan_lights.cpp plan_views.cpp preflight.cpp scene_arguments.cpp
  rig.cpp rig_calibrate.cpp rig_fuse.cpp rig_thermal.cpp rti.cpp rti_convert.cpp rti_fit.cpp rti_lights.cpp rti_render.cpp
  scan.cpp scan_align.cpp scan_calibrate.cpp scan_colorize.cpp scan_convert.cpp scan_floorplan.cpp
  scan_info.cpp scan_mount.cpp scan_register.cpp sensor_arguments.cpp signals.cpp slam.cpp survey.cpp)
target_link_libraries(vestige PRIVATE vestige_options vestige_batch vestige_bench CLI11::CLI11 nlohmann_json::nlohmann_json)
vestige_optimize(1 vestige)
set_target_properties(vestige PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
add_dependencies(vestige vestige_video)
if(VESTIGE_HAS_CUDA)
  add_dependencies(vestige vestige_cuda)
endif()
