// The one door to Open3D. It is a library loaded at run time, since linking Open3D would double every start.
#pragma once

#include "vestige/geometry.h"

/// Checks nothing. Returns false if the file cannot be parsed.
extern "C" __attribute__((visibility("default"))) bool vestige_parse_stl(const char* file, vestige::Mesh* mesh);
