# vestige_embed(target file constant): "embedded/NAME_EXT.h" then holds the file's text as vestige::embedded::<constant>.
function(vestige_embed target file constant)
  get_filename_component(name "${file}" NAME)
  string(MAKE_C_IDENTIFIER "${name}" header)
  file(READ "${file}" text)
  file(CONFIGURE OUTPUT "${PROJECT_BINARY_DIR}/generated/embedded/${header}.h" @ONLY CONTENT [[
#pragma once
namespace vestige::embedded {
inline constexpr const char* @constant@ = R"embedded(
@text@)embedded";
}
]])
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${file}")
  target_include_directories(${target} PRIVATE "${PROJECT_BINARY_DIR}/generated")
endfunction()
