add_executable(survey_site survey_site.cpp)
target_link_libraries(survey_site PRIVATE vestige::vestige)
