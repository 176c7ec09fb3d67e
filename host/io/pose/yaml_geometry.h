// Vectors and poses in YAML files.
#pragma once

#include "host/base/yaml_value.h"
#include "vestige/geometry.h"

namespace vestige::io {

Vector3 vector_in(const YamlValue& value);

/// From four rows of four numbers.
Pose pose_in(const YamlValue& value);

/// Four lines, each starting with `indent`.
std::string yaml_rows(const Pose& pose, std::string_view indent);

}  // namespace vestige::io
