#pragma once

#include "host/base/json.h"
#include "vestige/sensor_options.h"

namespace vestige::pipeline {

inline Json json_of(const SensorReport& report) {
  Json topics = Json::array();
  for (const auto& [name, messages, dropped] : report.topics)
    topics.push_back({{"name", name}, {"messages", messages}, {"dropped", dropped}});
  const Json latency{
      {"median_s", report.median_latency_s}, {"p99_s", report.p99_latency_s}, {"longest_s", report.longest_latency_s}};
  return {{"live", report.was_live},
          {"frames", report.frames},
          {"topics", topics},
          {"latency", report.was_live ? latency : Json()}};
}

}  // namespace vestige::pipeline
