# The flags of VESTIGE_SANITIZE and VESTIGE_FUZZ.

if(VESTIGE_SANITIZE)
  # Checks of every pointer keep Eigen's and Highway's temporaries in memory, which slows build and run many times over.
  set(VESTIGE_POINTER_CHECKS alignment,null,object-size,pointer-overflow,vptr)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize=${VESTIGE_POINTER_CHECKS}
                      -fno-sanitize-recover=all -fno-omit-frame-pointer -fno-unroll-loops -g1)
  add_compile_definitions(VESTIGE_SANITIZE _GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

# Code that reads files gets the checks of pointers too, and guides the fuzzer.
# vestige_mark_readers(TARGET targets | SOURCE sources)
function(vestige_mark_readers)
  if(VESTIGE_SANITIZE)
    set_property(${ARGN} APPEND PROPERTY COMPILE_OPTIONS -fsanitize=${VESTIGE_POINTER_CHECKS})
  endif()
  if(VESTIGE_FUZZ)
    set_property(${ARGN} APPEND PROPERTY COMPILE_OPTIONS
                 -fsanitize=fuzzer-no-link -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
  endif()
endfunction()
