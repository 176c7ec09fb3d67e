#include "host/pipeline/sensor_json.h"
#include "vestige/map.h"

namespace vestige {

std::string to_json(const MapInfo& info) {
  const Bounds& bounds_m = info.bounds_m;
  return text_of({{"format", info.format},
                  {"voxel_m", info.voxel_m},
                  {"occupied", info.occupied},
                  {"free", info.free},
                  {"with_color", info.with_color},
                  {"with_temperature", info.with_temperature},
                  {"min_c", or_null(info.min_c)},
                  {"max_c", or_null(info.max_c)},
                  {"min_m", bounds_m.isEmpty() ? Json() : list_of(bounds_m.min())},
                  {"max_m", bounds_m.isEmpty() ? Json() : list_of(bounds_m.max())},
                  {"shift_m", list_of(info.shift_m)},
                  {"measurements", info.measurements},
                  {"bytes", info.file_bytes},
                  {"poses_from", or_null(info.poses_from)},
                  {"sensors", or_null(info.sensors, pipeline::json_of)},
                  {"shortfalls", info.shortfalls},
                  {"warnings", info.warnings}});
}

}  // namespace vestige
