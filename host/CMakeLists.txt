vestige_library(vestige_io
  SOURCES
    io/camera_file.cpp
    io/cleanup.cpp
    io/cloud_file.cpp
    io/cloud_writer.cpp
    io/e57_pages.cpp
    io/e57_read.cpp
    io/e57_write.cpp
    io/file.cpp
    io/header_numbers.cpp
    io/hsh.cpp
    io/html.cpp
    io/image_file.cpp
    io/jpeg.cpp
    io/kitti.cpp
    io/lamp_log.cpp
    io/las.cpp
    io/lp.cpp
    io/mesh_file.cpp
    io/obj.cpp
    io/overlay.cpp
    io/pcd.cpp
    io/ply.cpp
    io/ply_mesh.cpp
    io/ply_records.cpp
    io/png.cpp
    io/point_fields.cpp
    io/polygons.cpp
    io/pose_columns.cpp
    io/pose_file.cpp
    io/ptm.cpp
    io/ptx.cpp
    io/relight_web.cpp
    io/relightable_file.cpp
    io/relightable_rows.cpp
    io/scratch.cpp
    io/staged_folder.cpp
    io/table.cpp
    io/temporary_folder.cpp
    io/text.cpp
    io/three_dtk.cpp
    io/tiff.cpp
    io/trajectory.cpp
    io/viewer.cpp
    io/wheel_log.cpp
    io/xyz.cpp
    io/xyz_columns.cpp
    io/yaml_geometry.cpp
    io/yaml_value.cpp
  PUBLIC vestige_kernels Eigen3::Eigen fmt::fmt
  PRIVATE JPEG::JPEG PNG::PNG TIFF::TIFF PkgConfig::exif PkgConfig::lzf yaml-cpp
          nlohmann_json::nlohmann_json pugixml::pugixml)

add_library(vestige_mesh MODULE io/mesh_module.cpp)
target_link_libraries(vestige_mesh PRIVATE vestige_options Open3D::Open3D)

vestige_embed(vestige_io io/page.css kPageCss)
vestige_embed(vestige_io io/relight.js kRelightJs)
vestige_embed(vestige_io io/viewer.js kViewerJs)

vestige_library(vestige_map_io
  SOURCES
    io/digest.cpp
    io/kept_file.cpp
    io/map_algebra.cpp
    io/map_file.cpp
    io/map_tiles.cpp
    io/octomap_block.cpp
    io/octomap_read.cpp
    io/octomap_write.cpp
    io/state_tile.cpp
    io/thermal_ply.cpp
    io/tile_values.cpp
    io/vmap.cpp
  PUBLIC vestige_io
  PRIVATE PkgConfig::xxhash)

vestige_library(vestige_scan
  SOURCES
    scan/board.cpp
    scan/camera_mount.cpp
    scan/colorize.cpp
    scan/corners.cpp
    scan/downsample.cpp
    scan/feature_guesses.cpp
    scan/floor_plan.cpp
    scan/fpfh.cpp
    scan/freedom.cpp
    scan/icp.cpp
    scan/join_scans.cpp
    scan/joint_refinement.cpp
    scan/landmarks.cpp
    scan/lens_model.cpp
    scan/local_maps.cpp
    scan/loops.cpp
    scan/odometry.cpp
    scan/orient.cpp
    scan/pair_match.cpp
    scan/pair_search.cpp
    scan/panorama.cpp
    scan/prepared_scan.cpp
    scan/range_image.cpp
    scan/reduced_scan.cpp
    scan/register.cpp
    scan/scan_graph.cpp
    scan/similarity.cpp
    scan/surface.cpp
    scan/viewpoint.cpp
  PUBLIC vestige_io
  PRIVATE vestige_opencv)

set_target_properties(vestige_scan PROPERTIES UNITY_BUILD_BATCH_SIZE 15)

vestige_library(vestige_map
  SOURCES
    map/distance_field.cpp
    map/hidden_space.cpp
    map/integrate.cpp
    map/live_map.cpp
    map/site_model.cpp
    map/voxelize.cpp
  PUBLIC vestige_scan vestige_map_io
  PRIVATE fmt::fmt)

vestige_library(vestige_plan
  SOURCES
    plan/airspace.cpp
    plan/explorer.cpp
    plan/fleet.cpp
    plan/flight_plan.cpp
    plan/gp_fit.cpp
    plan/hybrid_a_star.cpp
    plan/lamp_tour.cpp
    plan/light_order.cpp
    plan/mission.cpp
    plan/prospects.cpp
    plan/route.cpp
    plan/rrt_star.cpp
    plan/sightlines.cpp
    plan/sppa.cpp
    plan/swarm.cpp
    plan/take_off.cpp
    plan/target.cpp
    plan/tour.cpp
    plan/view_score.cpp
    plan/view_search.cpp
    plan/viewing.cpp
    plan/views.cpp
  PUBLIC vestige_map
  PRIVATE fmt::fmt vestige_ompl)
set_target_properties(vestige_plan PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

vestige_library(vestige_flight
  SOURCES
    flight/aim_controller.cpp
    flight/controller.cpp
    flight/crew.cpp
    flight/detour.cpp
    flight/fly.cpp
    flight/navigator.cpp
    locate/localizer.cpp
    locate/locator_map.cpp
    locate/search.cpp
  PUBLIC vestige_plan
  PRIVATE fmt::fmt Threads::Threads)

vestige_library(vestige_link
  SOURCES
    io/carmen.cpp
    io/geodesy.cpp
    io/mavlink.cpp
    io/mission_file.cpp
    io/plan_file.cpp
    io/tsplib.cpp
    link/autopilot.cpp
    link/laser_log.cpp
    link/mavlink_team.cpp
    link/modes.cpp
    link/outbox.cpp
    link/picture_source.cpp
    link/sensors.cpp
    link/shutter.cpp
    link/tlog.cpp
    link/transport.cpp
  PUBLIC vestige_flight
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::geographiclib Threads::Threads vestige_mavlink)

add_library(vestige_video MODULE link/video.cpp)
target_link_libraries(vestige_video PRIVATE vestige_options vestige_opencv "${VESTIGE_OPENCV_videoio}")

vestige_library(vestige_rti
  SOURCES
    rti/align.cpp
    rti/align_level.cpp
    rti/align_search.cpp
    rti/align_tile.cpp
    rti/basis.cpp
    rti/detail_image.cpp
    rti/fit.cpp
    rti/fitted_image.cpp
    rti/highlight_picture.cpp
    rti/lights.cpp
    rti/luminance.cpp
    rti/mirror_ball.cpp
    rti/misfits.cpp
    rti/outline.cpp
    rti/photo_stack.cpp
    rti/quality.cpp
    rti/refine_lights.cpp
    rti/render.cpp
    rti/resample.cpp
    rti/warp.cpp
    rti/window.cpp
  PUBLIC vestige_io)

vestige_library(vestige_jobs
  SOURCES
    jobs/capture.cpp
    jobs/fit_capture.cpp
    jobs/outputs.cpp
    jobs/quality_html.cpp
    jobs/register_html.cpp
    jobs/rti_convert.cpp
    jobs/rti_fit.cpp
    jobs/rti_json.cpp
    jobs/rti_lights.cpp
    jobs/rti_output.cpp
    jobs/scan_align.cpp
    jobs/scan_calibrate.cpp
    jobs/scan_colorize.cpp
    jobs/scan_files.cpp
    jobs/scan_json.cpp
    jobs/scan_plan.cpp
    jobs/scan_register.cpp
    jobs/scan_set.cpp
    jobs/scan_starts.cpp
  PUBLIC vestige_rti vestige_scan
  PRIVATE nlohmann_json::nlohmann_json)

vestige_library(vestige_rig_io
  SOURCES
    io/corner_file.cpp
    io/count_image.cpp
    io/depth_frames.cpp
    io/flir.cpp
    io/rig_file.cpp
    io/stereo_calibration.cpp
    io/stereo_recording.cpp
    io/thermal_file.cpp
    io/view_files.cpp
  PUBLIC vestige_io)

vestige_library(vestige_rig
  SOURCES
    rig/bundle.cpp
    rig/fusion.cpp
    rig/heat_picture.cpp
    rig/joint_fit.cpp
    rig/lens_fit.cpp
    rig/range_fit.cpp
    rig/recording.cpp
    rig/round_marks.cpp
  PUBLIC vestige_rig_io vestige_scan
  PRIVATE Ceres::ceres vestige_opencv)

vestige_library(vestige_slam
  SOURCES
    slam/atlas.cpp
    slam/bundle.cpp
    slam/disparity.cpp
    slam/features.cpp
    slam/large_bundle.cpp
    slam/loop_closer.cpp
    slam/mapper.cpp
    slam/matching.cpp
    slam/place_index.cpp
    slam/places.cpp
    slam/pose_fit.cpp
    slam/pose_graph.cpp
    slam/rectifier.cpp
    slam/small_bundle.cpp
    slam/stereo_slam.cpp
    slam/system.cpp
    slam/track_error.cpp
    slam/tracker.cpp
  PUBLIC vestige_scan
  PRIVATE Ceres::ceres vestige_opencv)

vestige_library(vestige_map_jobs
  SOURCES
    jobs/board_views.cpp
    jobs/map_build.cpp
    jobs/map_files.cpp
    jobs/map_json.cpp
    jobs/map_objects.cpp
    jobs/measurement_sources.cpp
    jobs/rig_calibrate.cpp
    jobs/rig_check.cpp
    jobs/rig_fuse.cpp
    jobs/rig_json.cpp
  PUBLIC vestige_jobs vestige_map vestige_rig
  PRIVATE nlohmann_json::nlohmann_json)

vestige_library(vestige_share
  SOURCES
    share/client.cpp
    share/connection.cpp
    share/database.cpp
    share/exchange.cpp
    share/protocol.cpp
    share/routes.cpp
    share/server.cpp
    share/store.cpp
  PUBLIC vestige_map_io
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::httplib SQLite::SQLite3 Threads::Threads)

vestige_library(vestige_sim
  SOURCES
    sim/chapel.cpp
    sim/expedition.cpp
    sim/judge.cpp
    sim/mesh_builder.cpp
    sim/relief.cpp
    sim/render.cpp
    sim/scanner.cpp
    sim/sim_drone.cpp
    sim/simulator.cpp
    sim/world.cpp
  PUBLIC vestige_flight vestige_rti
  PRIVATE embree)

vestige_library(vestige_plan_jobs
  SOURCES
    jobs/flight_journal.cpp
    jobs/flight_site.cpp
    jobs/fly_plan.cpp
    jobs/lamp_html.cpp
    jobs/localize.cpp
    jobs/plan_export.cpp
    jobs/plan_html.cpp
    jobs/plan_lights.cpp
    jobs/plan_options.cpp
    jobs/plan_pictures.cpp
    jobs/plan_site.cpp
    jobs/plan_views.cpp
    jobs/sheet.cpp
    jobs/site_source.cpp
    jobs/view_planning.cpp
  PUBLIC vestige_jobs vestige_link vestige_sim
  PRIVATE nlohmann_json::nlohmann_json)

vestige_library(vestige_coverage
  SOURCES
    flight/scan_flight.cpp
    plan/next_pass.cpp
    plan/orbits.cpp
    plan/scan_planner.cpp
    plan/thin_spots.cpp
    sim/cylinder.cpp
    sim/raster.cpp
    sim/texture.cpp
    sim/video_scene.cpp
  PUBLIC vestige_sim vestige_slam)

vestige_library(vestige_slam_jobs
  SOURCES
    io/grey_image.cpp
    io/kitti_recorder.cpp
    jobs/model_files.cpp
    jobs/model_flight.cpp
    jobs/plan_coverage.cpp
    jobs/slam_files.cpp
    jobs/slam_html.cpp
    jobs/slam_run.cpp
  PUBLIC vestige_coverage vestige_plan_jobs vestige_rig_io
  PRIVATE nlohmann_json::nlohmann_json PNG::PNG)

vestige_library(vestige_survey
  SOURCES
    survey/demo.cpp
    survey/flight_drawing.cpp
    survey/flight_picture.cpp
    survey/flown_target.cpp
    survey/kept_stages.cpp
    survey/lit_photos.cpp
    survey/modelled_target.cpp
    survey/photographed_target.cpp
    survey/report_html.cpp
    survey/report_json.cpp
    survey/site_file.cpp
    survey/site_picture.cpp
    survey/site_stages.cpp
    survey/survey.cpp
    survey/target_result.cpp
  PUBLIC vestige_slam_jobs vestige_map_jobs vestige_share
  PRIVATE nlohmann_json::nlohmann_json)

vestige_library(vestige_batch
  SOURCES
    batch/batch.cpp
    batch/batch_index.cpp
    batch/job_files.cpp
    batch/job_list.cpp
    batch/process.cpp
    batch/slurm.cpp
    batch/words.cpp
  PUBLIC vestige_jobs vestige_map_io nlohmann_json::nlohmann_json)

vestige_library(vestige_bench
  SOURCES
    bench/flight_works.cpp
    bench/generated.cpp
    bench/map_works.cpp
    bench/rti_works.cpp
    bench/scan_works.cpp
    bench/trial.cpp
  PUBLIC vestige_survey)

vestige_optimize(2 vestige_rti vestige_scan vestige_plan vestige_flight vestige_jobs vestige_rig_io vestige_rig vestige_sim
                 vestige_slam vestige_coverage)
target_compile_options(vestige_map PRIVATE -fno-trapping-math)  # Lets loops with comparisons be vectorised.
target_compile_options(vestige_rti PRIVATE -ftree-vectorize)
target_compile_options(vestige_slam PRIVATE -ftree-vectorize)
vestige_optimize(1 vestige_link vestige_mesh vestige_video vestige_map_jobs vestige_plan_jobs vestige_slam_jobs vestige_share
                 vestige_survey vestige_batch vestige_bench)
add_dependencies(vestige_survey vestige_mesh)
vestige_mark_readers(TARGET vestige_io vestige_map_io vestige_rig_io vestige_link vestige_survey vestige_batch)

# What other programs link. It exports only what the public headers declare, and keeps its dependencies to itself.
get_property(archives GLOBAL PROPERTY VESTIGE_LIBRARIES)
list(REMOVE_ITEM archives vestige_batch vestige_bench)
list(TRANSFORM archives REPLACE ".+" "$<TARGET_OBJECTS:\\0>")
add_library(vestige_api SHARED ${archives})
add_library(vestige::vestige ALIAS vestige_api)
set_target_properties(vestige_api PROPERTIES
  OUTPUT_NAME vestige EXPORT_NAME vestige VERSION ${PROJECT_VERSION} SOVERSION 0 LINKER_LANGUAGE CXX)
target_link_libraries(vestige_api PUBLIC Eigen3::Eigen PRIVATE vestige_survey)
target_include_directories(vestige_api INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:include>")
target_compile_features(vestige_api INTERFACE cxx_std_20)
# With -march=native, Eigen would align a Pose further in the caller's structs than in ours.
target_compile_definitions(vestige_api INTERFACE EIGEN_MAX_ALIGN_BYTES=16)
add_dependencies(vestige_api vestige_video)
if(VESTIGE_HAS_CUDA)
  add_dependencies(vestige_api vestige_cuda)
endif()
