foreach(name IN ITEMS relight_photos survey_site)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE vestige::vestige)
endforeach()
