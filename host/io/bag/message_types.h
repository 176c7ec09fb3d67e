// The types of ROS messages that are read or written, and their stamps.
#pragma once

#include "vestige/sensors.h"

namespace vestige::io {

/// As "Image" for "sensor_msgs/Image" and for "sensor_msgs/msg/Image". Empty for one that is not known.
std::string_view short_type(std::string_view type);

/// As ROS 2 has it.
std::string full_type(std::string_view short_name);

SensorKind kind_of_type(std::string_view type);

/// With those of the types in it, as MCAP files hold it.
std::string definition_of(std::string_view type);

/// Whether it is sent once, and kept for those who subscribe later.
inline bool is_latched(std::string_view topic) { return topic.ends_with("/tf_static"); }

inline double seconds_of(std::uint64_t time_ns) { return static_cast<double>(time_ns) / 1e9; }
std::int64_t nanoseconds_of(double time_s);

}  // namespace vestige::io
