# CPack reads this before each package. Its own search would make the video libraries a requirement.

function(vestige_find_packages_for result)
  set(work "${CPACK_VESTIGE_BUILD_DIR}/shlibdeps")
  file(WRITE "${work}/debian/control" "")
  list(TRANSFORM ARGN PREPEND "${CPACK_VESTIGE_BUILD_DIR}/")
  execute_process(COMMAND dpkg-shlibdeps -O --ignore-missing-info ${ARGN} WORKING_DIRECTORY "${work}"
                  RESULT_VARIABLE status OUTPUT_VARIABLE found ERROR_VARIABLE errors OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "A .deb needs dpkg-shlibdeps, from dpkg-dev; `cpack -G TGZ` does not.\n${errors}")
  endif()
  string(REPLACE "shlibs:Depends=" "" found "${found}")
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

if(CPACK_GENERATOR STREQUAL "DEB")
  vestige_find_packages_for(CPACK_DEBIAN_PACKAGE_DEPENDS bin/vestige lib/libvestige.so lib/libvestige_crs.so
                            lib/libvestige_mesh.so)
  # Only `fly --camera` with a device or a pipeline needs these, and they are many.
  vestige_find_packages_for(CPACK_DEBIAN_PACKAGE_RECOMMENDS lib/libvestige_video.so)
endif()
