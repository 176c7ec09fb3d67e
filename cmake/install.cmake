# What `cmake --install` and the packages hold. The program finds its modules in ../lib, so the tree may be moved.

include(CMakePackageConfigHelpers)

set(modules vestige_crs vestige_dds vestige_mesh vestige_video)
if(VESTIGE_HAS_CUDA)
  list(APPEND modules vestige_cuda)
endif()
install(TARGETS vestige ${modules} RUNTIME DESTINATION bin LIBRARY DESTINATION lib)
install(TARGETS vestige_api EXPORT vestige LIBRARY DESTINATION lib)
install(DIRECTORY include/vestige DESTINATION include)

install(EXPORT vestige NAMESPACE vestige:: FILE vestige-targets.cmake DESTINATION lib/cmake/vestige)
write_basic_package_version_file(vestige-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES packaging/vestige-config.cmake "${PROJECT_BINARY_DIR}/vestige-config-version.cmake"
        DESTINATION lib/cmake/vestige)

if(NOT CMAKE_CROSSCOMPILING)
  add_custom_command(OUTPUT vestige.1 vestige.bash DEPENDS vestige
    COMMAND vestige manual > vestige.1
    COMMAND vestige manual --format bash > vestige.bash)
  add_custom_target(vestige_manual ALL DEPENDS vestige.1 vestige.bash)
  install(FILES "${PROJECT_BINARY_DIR}/vestige.1" DESTINATION share/man/man1)
  install(FILES "${PROJECT_BINARY_DIR}/vestige.bash" DESTINATION share/bash-completion/completions RENAME vestige)
endif()
install(FILES packaging/vestige-fly.service DESTINATION lib/systemd/system)
install(FILES README.md LICENSE DESTINATION share/doc/vestige)
install(FILES LICENSE DESTINATION share/doc/vestige RENAME copyright)
install(FILES "${laszip_dir}/COPYING.txt" DESTINATION share/doc/vestige RENAME LICENSE.LASzip)
install(DIRECTORY docs examples DESTINATION share/doc/vestige)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB TGZ)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_FILE_NAME "vestige-${PROJECT_VERSION}-linux-${CMAKE_SYSTEM_PROCESSOR}")
  set(CPACK_PACKAGE_CONTACT "The Vestige project")
  set(CPACK_PACKAGE_VENDOR "The Vestige project")
  set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Documents buildings and artefacts with drones and robots")
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
      "Registers laser scans, builds colour and thermal maps, plans and flies\nphotos, and turns them into relightable images.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libeigen3-dev, slurm-client")
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)  # For the call of ldconfig that comes with it.
  set(CPACK_PROJECT_CONFIG_FILE "${PROJECT_SOURCE_DIR}/packaging/debian_dependencies.cmake")
  set(CPACK_VESTIGE_BUILD_DIR "${PROJECT_BINARY_DIR}")
  set(CPACK_VERBATIM_VARIABLES ON)
  include(CPack)
endif()
