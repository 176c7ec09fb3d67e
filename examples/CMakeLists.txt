# A project of its own. It uses an installed Vestige, or with -DVESTIGE_SOURCE=DIR builds one.
cmake_minimum_required(VERSION 3.22)
project(vestige_examples LANGUAGES CXX)

if(VESTIGE_SOURCE)
  add_subdirectory("${VESTIGE_SOURCE}" vestige EXCLUDE_FROM_ALL)
elseif(NOT TARGET vestige::vestige)
  find_package(vestige 0.1 REQUIRED)
endif()

foreach(name IN ITEMS clouds_to_relit_image relight_photos survey_site)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE vestige::vestige)
endforeach()
