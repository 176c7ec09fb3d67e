#include "host/io/mission/yaml_limits.h"

#include "host/base/require.h"
#include "host/io/pose/yaml_geometry.h"

namespace vestige::io {
namespace {

Box cylinder_in(const YamlValue& value) {
  value.expect_keys({"center", "radius_m", "height_m"});
  const double width_m = 2 * value.require("radius_m", "0.5").number(1e-4, 2500);
  return {vector_in(value.require("center", "[4, 2, 3]")),
          {width_m, width_m, value.require("height_m", "6").number(1e-4, 5000)}};
}

}  // namespace

Box box_in(const YamlValue& value) {
  value.expect_keys({"center", "size", "yaw_deg"});
  const YamlValue size = value.require("size", "[3, 0.4, 2]");
  Box box{vector_in(value.require("center", "[19.5, 7, 2]")), vector_in(size)};
  if (box.size_m.minCoeff() <= 0)
    size.fail("must be above 0 on every side of the box; give even a flat target some depth");
  if (const auto yaw = value.find("yaw_deg")) box.yaw_rad = radians(yaw->number(-720, 720));
  return box;
}

std::vector<Vector2> outline_in(const YamlValue& value) {
  std::vector<Vector2> outline_m;
  for (const YamlValue& corner : value.items())
    outline_m.emplace_back(corner.numbers(2, -kFarthestPositionM, kFarthestPositionM).data());
  if (!outline_m.empty() && outline_m.size() < 3) value.fail("needs three corners or more");
  return outline_m;
}

std::vector<KeepOut> keep_outs_in(const YamlValue& value) {
  std::vector<KeepOut> zones;
  for (const YamlValue& entry : value.items()) {
    entry.expect_keys({"box", "cylinder", "margin_m"});
    const auto box = entry.find("box");
    const auto cylinder = entry.find("cylinder");
    if (box.has_value() == cylinder.has_value()) entry.fail("needs either a box or a cylinder");
    KeepOut& zone = zones.emplace_back(KeepOut{box ? box_in(*box) : cylinder_in(*cylinder), cylinder.has_value()});
    if (zone.box.size_m.maxCoeff() > 5000) entry.fail("is over 5,000 m long; give it in metres");
    if (const auto margin = entry.find("margin_m")) zone.margin_m = margin->number(0, 20);
  }
  return zones;
}

}  // namespace vestige::io
