vestige_library(vestige_io
  SOURCES
    io/rig/camera_file.cpp
    base/cleanup.cpp
    io/cloud/cloud_file.cpp
    io/cloud/cloud_writer.cpp
    io/cloud/e57_pages.cpp
    io/cloud/e57_read.cpp
    io/cloud/e57_write.cpp
    base/file.cpp
    io/rti/header_numbers.cpp
    io/rti/hsh.cpp
    report/html.cpp
    io/image/image_file.cpp
    io/image/jpeg.cpp
    io/rig/kitti_calibration.cpp
    io/rti/lamp_log.cpp
    io/cloud/las.cpp
    io/rti/lp.cpp
    io/mesh/mesh_file.cpp
    io/mesh/obj.cpp
    report/overlay.cpp
    io/cloud/pcd.cpp
    io/cloud/ply.cpp
    io/mesh/ply_mesh.cpp
    io/cloud/ply_records.cpp
    io/image/png.cpp
    io/cloud/point_fields.cpp
    io/mesh/polygons.cpp
    io/pose/pose_columns.cpp
    io/pose/pose_file.cpp
    io/rti/ptm.cpp
    io/cloud/ptx.cpp
    io/rti/relight_web.cpp
    io/rti/relightable_file.cpp
    rti/relightable_rows.cpp
    base/scratch.cpp
    base/staged_folder.cpp
    base/table.cpp
    base/temporary_folder.cpp
    base/text.cpp
    io/cloud/three_dtk.cpp
    io/image/tiff.cpp
    io/pose/trajectory.cpp
    report/viewer.cpp
    io/pose/wheel_log.cpp
    io/cloud/xyz.cpp
    io/cloud/xyz_columns.cpp
    io/pose/yaml_geometry.cpp
    base/yaml_value.cpp
  PUBLIC vestige_kernels Eigen3::Eigen fmt::fmt
  PRIVATE JPEG::JPEG PNG::PNG TIFF::TIFF PkgConfig::exif PkgConfig::lzf yaml-cpp
          nlohmann_json::nlohmann_json pugixml::pugixml)

add_library(vestige_mesh MODULE io/mesh/mesh_module.cpp)
target_link_libraries(vestige_mesh PRIVATE vestige_options Open3D::Open3D)

vestige_embed(vestige_io ../web/page.css kPageCss)
vestige_embed(vestige_io ../web/relight.js kRelightJs)
vestige_embed(vestige_io ../web/viewer.js kViewerJs)

vestige_library(vestige_map_io
  SOURCES
    base/digest.cpp
    base/kept_file.cpp
    map/algebra.cpp
    io/map/map_file.cpp
    map/tiles.cpp
    io/map/octomap_block.cpp
    io/map/octomap_read.cpp
    io/map/octomap_write.cpp
    map/state_tile.cpp
    io/cloud/thermal_ply.cpp
    io/map/tile_values.cpp
    io/map/vmap.cpp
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
    geometry/lens_model.cpp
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
    site/hidden_space.cpp
    map/integrate.cpp
    map/live_map.cpp
    site/site_model.cpp
    map/voxelize.cpp
  PUBLIC vestige_scan vestige_map_io
  PRIVATE fmt::fmt)

vestige_library(vestige_plan
  SOURCES
    plan/path/airspace.cpp
    plan/view/explorer.cpp
    plan/path/fleet.cpp
    plan/path/flight_plan.cpp
    plan/view/gp_fit.cpp
    plan/path/hybrid_a_star.cpp
    plan/light/lamp_tour.cpp
    plan/light/light_order.cpp
    plan/light/mission.cpp
    plan/view/prospects.cpp
    plan/path/route.cpp
    plan/path/rrt_star.cpp
    plan/view/sightlines.cpp
    plan/light/sppa.cpp
    plan/view/swarm.cpp
    plan/view/take_off.cpp
    plan/view/target.cpp
    plan/path/tour.cpp
    plan/view/view_score.cpp
    plan/view/view_search.cpp
    plan/path/viewing.cpp
    plan/view/views.cpp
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
    io/pose/carmen.cpp
    geometry/geodesy.cpp
    io/mission/mavlink.cpp
    io/mission/mission_file.cpp
    io/mission/plan_file.cpp
    io/mission/tsplib.cpp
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
    pipeline/capture.cpp
    pipeline/fit_capture.cpp
    base/outputs.cpp
    report/quality_html.cpp
    report/register_html.cpp
    pipeline/rti_convert.cpp
    pipeline/rti_fit.cpp
    pipeline/rti_json.cpp
    pipeline/rti_lights.cpp
    pipeline/rti_output.cpp
    pipeline/scan_align.cpp
    pipeline/scan_calibrate.cpp
    pipeline/scan_colorize.cpp
    pipeline/scan_files.cpp
    pipeline/scan_json.cpp
    pipeline/scan_plan.cpp
    pipeline/scan_register.cpp
    pipeline/scan_set.cpp
    pipeline/scan_starts.cpp
  PUBLIC vestige_rti vestige_scan
  PRIVATE nlohmann_json::nlohmann_json)

vestige_library(vestige_rig_io
  SOURCES
    io/rig/corner_file.cpp
    io/image/count_image.cpp
    io/rig/depth_frames.cpp
    io/image/flir.cpp
    io/rig/rig_file.cpp
    io/rig/stereo_calibration.cpp
    io/rig/stereo_recording.cpp
    io/image/thermal_file.cpp
    io/rig/view_files.cpp
  PUBLIC vestige_io)

vestige_library(vestige_rig
  SOURCES
    rig/bundle.cpp
    rig/fusion.cpp
    rig/heat_picture.cpp
    rig/joint_fit.cpp
    rig/lens_fit.cpp
    rig/range_fit.cpp
    io/rig/rig_recording.cpp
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
    pipeline/board_views.cpp
    pipeline/map_build.cpp
    pipeline/map_files.cpp
    pipeline/map_json.cpp
    pipeline/map_objects.cpp
    pipeline/measurement_sources.cpp
    pipeline/rig_calibrate.cpp
    pipeline/rig_check.cpp
    pipeline/rig_fuse.cpp
    pipeline/rig_json.cpp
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
    geometry/world.cpp
  PUBLIC vestige_flight vestige_rti
  PRIVATE embree)

vestige_library(vestige_plan_jobs
  SOURCES
    pipeline/flight_journal.cpp
    pipeline/flight_site.cpp
    pipeline/fly_plan.cpp
    pipeline/lamp_html.cpp
    pipeline/localize.cpp
    pipeline/plan_export.cpp
    pipeline/plan_html.cpp
    pipeline/plan_lights.cpp
    pipeline/plan_options.cpp
    pipeline/plan_pictures.cpp
    pipeline/plan_site.cpp
    pipeline/plan_views.cpp
    report/sheet.cpp
    pipeline/site_source.cpp
    pipeline/view_planning.cpp
  PUBLIC vestige_jobs vestige_link vestige_sim
  PRIVATE nlohmann_json::nlohmann_json)

vestige_library(vestige_coverage
  SOURCES
    flight/scan_flight.cpp
    plan/coverage/next_pass.cpp
    plan/coverage/orbits.cpp
    plan/coverage/scan_planner.cpp
    plan/coverage/thin_spots.cpp
    sim/cylinder.cpp
    sim/raster.cpp
    sim/texture.cpp
    sim/video_scene.cpp
  PUBLIC vestige_sim vestige_slam)

vestige_library(vestige_slam_jobs
  SOURCES
    io/image/grey_image.cpp
    io/rig/kitti_recorder.cpp
    pipeline/model_files.cpp
    pipeline/model_flight.cpp
    pipeline/plan_coverage.cpp
    pipeline/slam_files.cpp
    report/slam_html.cpp
    pipeline/slam_run.cpp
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
