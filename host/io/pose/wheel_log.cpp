#include "host/io/pose/wheel_log.h"

#include <map>

#include "host/base/heading.h"
#include "host/base/table.h"
#include "host/base/yaml_value.h"
#include "vestige/geometry.h"

namespace vestige::io {

WheelLog read_wheel_log(const Path& file) {
  const YamlValue root = YamlValue::load(file);
  root.expect_keys({"log", "wheel_diameter_m", "wheel_base_m", "counts_per_turn", "counter_bits", "imu_weight"});
  WheelLog log{root.require("log", "wheels.csv").existing_path(),
               {root.require("wheel_base_m", "0.5").number(0.01, 10)}};
  const double metres_per_count = std::numbers::pi * root.require("wheel_diameter_m", "0.26").number(0.001, 10) /
                                  root.require("counts_per_turn", "2048").number(1, 1e9);
  if (const auto weight = root.find("imu_weight")) log.odometry.imu_weight = weight->number(0, 1);
  const auto bits = root.find("counter_bits");
  const double counter_span = bits ? std::exp2(bits->whole_number(8, 32)) : INFINITY;

  const Table table(log.table);
  std::map<std::string, std::size_t> column;
  const Table::Line* last = nullptr;
  for (const Table::Line& line : table.lines()) {
    if (!column.contains("left") || !column.contains("right") || !column.contains("scan")) {
      column.clear();
      for (std::size_t i = 0; i < line.fields.size(); ++i) {
        const std::vector<std::string> words = words_of(line.fields[i]);
        const Unit* unit = heading_of(line.fields[i]).unit;
        const std::string name = words.size() == 1 || unit != nullptr ? words[0] : "";
        if (name == "heading" && (unit == nullptr || unit->symbol != "deg"))
          fail(log.table, line.number, "the heading's column must be heading_deg");
        if (unit != nullptr && (name == "left" || name == "right"))
          fail(log.table, line.number, "left and right hold the encoders' counts, which have no unit");
        column[name] = i;
      }
      continue;
    }
    const auto rolled_m = [&](const char* wheel) {
      const double counts =
          table.number(line, column[wheel]) - table.number(last != nullptr ? *last : line, column[wheel]);
      return std::remainder(counts, counter_span) * metres_per_count;
    };
    const auto text = [&](const char* name) {
      return column.contains(name) && column[name] < line.fields.size() ? line.fields[column[name]] : "";
    };
    scan::WheelReading reading{rolled_m("left"), rolled_m("right")};
    if (last != nullptr) {
      reading.left_m += log.odometry.readings.back().left_m;
      reading.right_m += log.odometry.readings.back().right_m;
    }
    if (!text("heading").empty()) reading.heading_rad = radians(table.number(line, column["heading"]));
    if (text("scan") != "-") reading.scan = text("scan");
    log.odometry.readings.push_back(reading);
    last = &line;
  }
  if (log.odometry.readings.empty())
    fail(log.table, "needs rows under the headings left, right and scan, and may have heading_deg");
  return log;
}

}  // namespace vestige::io
