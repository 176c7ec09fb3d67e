// The limits that site files and plans have in common.
#pragma once

#include "host/base/yaml_value.h"
#include "vestige/flight_plan.h"

namespace vestige::io {

/// From `center`, `size` and `yaw_deg`.
Box box_in(const YamlValue& value);

/// A list of corners.
std::vector<Vector2> outline_in(const YamlValue& value);

/// A list. Each has a `box` or a `cylinder`, and may have a `margin_m`.
std::vector<KeepOut> keep_outs_in(const YamlValue& value);

}  // namespace vestige::io
