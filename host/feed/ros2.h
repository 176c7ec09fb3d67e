// ROS 2's topics, as DDS has them.
#pragma once

#include "host/feed/dds.h"
#include "vestige/sensors.h"

namespace vestige::feed {

/// The process has one for each domain. `domain` is a number, or empty for ROS_DOMAIN_ID. Throws InputError.
std::shared_ptr<DdsNode> ros2_node(const std::string& domain);

/// As rt/scan and sensor_msgs::msg::dds_::LaserScan_.
DdsTopic dds_topic(const std::string& topic, const std::string& type, bool is_latched = false);

}  // namespace vestige::feed
