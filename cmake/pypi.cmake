# What the build takes from PyPI. That happens while configuring, since the lint needs it too.

# vestige_pypi_step(folder failure COMMAND...) runs a command in a folder that has a virtual environment, `venv`.
function(vestige_pypi_step folder failure)
  if(NOT EXISTS "${folder}/venv/bin/pip")
    find_package(Python3 REQUIRED COMPONENTS Interpreter)
    file(MAKE_DIRECTORY "${folder}")
    execute_process(COMMAND "${Python3_EXECUTABLE}" -m venv --clear venv WORKING_DIRECTORY "${folder}")
  endif()
  execute_process(COMMAND ${ARGN} WORKING_DIRECTORY "${folder}" RESULT_VARIABLE status
                  OUTPUT_VARIABLE output ERROR_VARIABLE output)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "${failure}\n${output}")
  endif()
endfunction()
