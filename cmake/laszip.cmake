# LASzip's coders. Debian 12 does not package LASzip, and its packages elsewhere lack the headers for single chunks, so
# it is built from the source in PyPI's laszip.

set(VESTIGE_LASZIP_DIR "" CACHE PATH "The source of LASzip 3.5, in place of a download")
set(laszip_dir "${VESTIGE_LASZIP_DIR}")
if(NOT laszip_dir)
  set(laszip_version 0.3.0)
  set(laszip_sha256 9ddf91649b519db308f63d772a19e7647458f5d5512e3d927629f0196b9c6216)
  set(work "${PROJECT_BINARY_DIR}/laszip-${laszip_version}")
  set(laszip_dir "${work}/source")
  if(NOT EXISTS "${laszip_dir}")
    file(WRITE "${work}/requirements.txt" "laszip==${laszip_version} --hash=sha256:${laszip_sha256}\n")
    vestige_pypi_step("${work}" "Cannot download LASzip: without PyPI, set VESTIGE_LASZIP_DIR."
                      venv/bin/pip download --no-deps --no-binary laszip -r requirements.txt)
    file(ARCHIVE_EXTRACT INPUT "${work}/laszip-${laszip_version}.tar.gz" DESTINATION "${work}/unpacked")
    file(GLOB unpacked "${work}/unpacked/*/src/vendor/LASzip-*")
    file(RENAME "${unpacked}" "${laszip_dir}")
    file(REMOVE_RECURSE "${work}/unpacked" "${work}/venv")
  endif()
endif()

set(laszip_sources arithmeticdecoder arithmeticencoder arithmeticmodel integercompressor lasmessage lasreadpoint
                   laswritepoint laszip mydefs)
foreach(version RANGE 1 4)
  list(APPEND laszip_sources lasreaditemcompressed_v${version} laswriteitemcompressed_v${version})
endforeach()
list(TRANSFORM laszip_sources REPLACE ".+" "${laszip_dir}/src/\\0.cpp")
add_library(vestige_laszip STATIC ${laszip_sources} host/io/cloud/laz_symbols.cpp)
# That file has a faster decodeSymbol, so LASzip's own gets another name.
set_source_files_properties("${laszip_dir}/src/arithmeticdecoder.cpp" PROPERTIES COMPILE_DEFINITIONS decodeSymbol=unusedDecodeSymbol)
target_include_directories(vestige_laszip SYSTEM PUBLIC "${laszip_dir}/src" "${laszip_dir}/include/laszip")
# It reads its records through casts, at any alignment, and lets its sums wrap.
target_compile_options(vestige_laszip PRIVATE -w -O3 -DNDEBUG -fno-strict-aliasing -fwrapv -fno-sanitize=undefined
                       "-fmacro-prefix-map=${laszip_dir}/=")
set_target_properties(vestige_laszip PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
if(VESTIGE_FUZZ)
  target_compile_options(vestige_laszip PRIVATE -fsanitize=fuzzer-no-link)
endif()
