# One library for each folder, from the lowest layer up. A folder uses only those above it in this file.

vestige_folder(base OPTIMIZE 3 READS_FILES
  PUBLIC vestige_kernels Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE PkgConfig::utf8proc PkgConfig::xxhash yaml-cpp)
vestige_folder(geometry OPTIMIZE 2 USES base PRIVATE embree PkgConfig::geographiclib)

# The areas: algorithms, which take and return values.
vestige_folder(scan OPTIMIZE 2 USES geometry PRIVATE vestige_opencv)
vestige_folder(map OPTIMIZE 3 USES scan FLAGS -fno-trapping-math)  # Lets loops with comparisons be vectorised.
vestige_folder(site OPTIMIZE 3 USES map)
vestige_folder(rig OPTIMIZE 2 USES scan PRIVATE Ceres::ceres vestige_opencv)
vestige_folder(rti OPTIMIZE 2 USES geometry FLAGS -ftree-vectorize)
vestige_folder(slam OPTIMIZE 2 USES scan PRIVATE Ceres::ceres Threads::Threads vestige_opencv FLAGS -ftree-vectorize)
vestige_folder(sense OPTIMIZE 2 USES slam FLAGS -ftree-vectorize)
vestige_folder(locate OPTIMIZE 2 USES sense site)
vestige_folder(check OPTIMIZE 2 USES site PRIVATE embree)  # It may use nothing of the planners.
vestige_folder(plan/path OPTIMIZE 2 USES site PRIVATE vestige_ompl)
vestige_folder(plan/view OPTIMIZE 2 USES check plan/path FLAGS -ftree-vectorize -fno-trapping-math)
vestige_folder(plan/light OPTIMIZE 2 USES plan/view rti)
vestige_folder(plan/coverage OPTIMIZE 2 USES plan/view)
vestige_folder(flight OPTIMIZE 2 USES locate plan/coverage slam PRIVATE Threads::Threads)
vestige_folder(sim OPTIMIZE 2 USES flight rti)

# File formats.
vestige_folder(io/pose OPTIMIZE 2 READS_FILES USES scan)
vestige_folder(io/crs OPTIMIZE 1 USES base)
vestige_folder(io/proj OPTIMIZE 1 READS_FILES MODULE vestige_crs USES io/crs PRIVATE PkgConfig::proj "${VESTIGE_GEOTIFF}" fmt::fmt Eigen3::Eigen)
vestige_folder(io/cloud OPTIMIZE 3 READS_FILES USES io/crs io/pose EXCEPT laz_symbols.cpp PRIVATE PkgConfig::lzf pugixml::pugixml vestige_laszip)
vestige_folder(io/mesh OPTIMIZE 2 READS_FILES USES io/cloud EXCEPT mesh_module.cpp)
vestige_folder(io/image OPTIMIZE 3 READS_FILES USES base PRIVATE JPEG::JPEG PNG::PNG TIFF::TIFF PkgConfig::charls PkgConfig::exif
               PkgConfig::isal)
vestige_folder(io/rti OPTIMIZE 3 READS_FILES USES io/image io/pose rti)
vestige_folder(io/map OPTIMIZE 3 READS_FILES USES io/cloud io/image map)
vestige_folder(io/rig OPTIMIZE 1 READS_FILES USES io/image io/pose rig)
vestige_folder(io/bag OPTIMIZE 2 READS_FILES USES io/cloud io/image sense
  PRIVATE BZip2::BZip2 PkgConfig::isal PkgConfig::lz4 PkgConfig::zstd SQLite::SQLite3 vestige_opencv)
vestige_folder(io/mission OPTIMIZE 1 READS_FILES USES io/pose plan/path PRIVATE vestige_mavlink)

# What talks to other machines.
vestige_folder(link OPTIMIZE 1 READS_FILES USES flight io/image io/mission EXCEPT video.cpp
  PRIVATE Threads::Threads vestige_mavlink)
vestige_folder(share OPTIMIZE 1 USES io/map PRIVATE OpenSSL::SSL PkgConfig::httplib SQLite::SQLite3 Threads::Threads)
vestige_folder(feed OPTIMIZE 1 READS_FILES USES io/bag io/mesh io/rig link sim EXCEPT dds_module.cpp PRIVATE Threads::Threads)

vestige_folder(report OPTIMIZE 1 USES io/rti plan/light sim)
vestige_folder(pipeline OPTIMIZE 2 USES feed report share)
vestige_folder(survey OPTIMIZE 1 READS_FILES USES pipeline)
vestige_folder(batch OPTIMIZE 1 READS_FILES USES report)
vestige_folder(bench OPTIMIZE 1 USES share survey PUBLIC benchmark::benchmark)

# LASzip's headers define macros of common names.
set_source_files_properties(io/cloud/laz.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -fno-strict-aliasing)

vestige_embed(vestige_report ../web/page.css kPageCss)
vestige_embed(vestige_report ../web/relight.js kRelightJs)
vestige_embed(vestige_report ../web/viewer.js kViewerJs)

# Loaded at run time, by the jobs that use them.
target_include_directories(vestige_crs SYSTEM PRIVATE "${VESTIGE_GEOTIFF_INCLUDE_DIR}")
add_dependencies(vestige_io_crs vestige_crs)
add_library(vestige_mesh MODULE io/mesh/mesh_module.cpp)
target_link_libraries(vestige_mesh PRIVATE vestige_options Open3D::Open3D)
add_dependencies(vestige_io_mesh vestige_mesh)
add_library(vestige_video MODULE link/video.cpp)
target_link_libraries(vestige_video PRIVATE vestige_options vestige_opencv "${VESTIGE_OPENCV_videoio}" Eigen3::Eigen)
add_library(vestige_dds MODULE feed/dds_module.cpp)
target_link_libraries(vestige_dds PRIVATE vestige_options "${VESTIGE_DDS}")
target_include_directories(vestige_dds SYSTEM PRIVATE "${VESTIGE_DDS_INCLUDE_DIR}" "${VESTIGE_ICEORYX_INCLUDE_DIR}")
add_dependencies(vestige_feed vestige_dds)
vestige_optimize(1 vestige_dds vestige_mesh vestige_video)

# What other programs link. It exports only what the public headers declare, and keeps its dependencies to itself.
get_property(archives GLOBAL PROPERTY VESTIGE_LIBRARIES)
list(REMOVE_ITEM archives vestige_batch vestige_bench)
list(TRANSFORM archives REPLACE ".+" "$<TARGET_OBJECTS:\\0>")
add_library(vestige_api SHARED ${archives})
add_library(vestige::vestige ALIAS vestige_api)
set_target_properties(vestige_api PROPERTIES
  OUTPUT_NAME vestige EXPORT_NAME vestige VERSION ${PROJECT_VERSION} SOVERSION 1 LINKER_LANGUAGE CXX)
target_link_libraries(vestige_api PUBLIC Eigen3::Eigen PRIVATE vestige_share vestige_survey)
target_include_directories(vestige_api INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:include>")
target_compile_features(vestige_api INTERFACE cxx_std_20)
# With -march=native, Eigen would align a Pose further in the caller's structs than in ours.
target_compile_definitions(vestige_api INTERFACE EIGEN_MAX_ALIGN_BYTES=16)
add_dependencies(vestige_api vestige_video)
if(VESTIGE_HAS_CUDA)
  add_dependencies(vestige_api vestige_cuda)
endif()
