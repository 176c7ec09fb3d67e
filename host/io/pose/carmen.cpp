#include "host/io/pose/carmen.h"

#include <fmt/core.h>

#include "host/base/text.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

/// Scanners report no return as their greatest range, which a log need not state: 50, 51.06, 81.83 or 81.91 m.
constexpr double kFarthestReturnM = 49;

class CarmenFields {
 public:
  CarmenFields(const Path& file, std::size_t line, std::vector<std::string_view> fields)
      : file_(file), line_(line), fields_(std::move(fields)) {}

  double any_number() {
    if (next_ == fields_.size()) fail(file_, line_, "the scan is cut short, or has fewer ranges than it says");
    const std::optional<double> value = parse_number(fields_[next_++]);
    if (!value) fail(file_, line_, in_quotes(fields_[next_ - 1]) + " is not a number; does the count of ranges hold?");
    return *value;
  }

  double number() {
    const double value = any_number();
    if (!(std::abs(value) < 1e12)) fail(file_, line_, in_quotes(fields_[next_ - 1]) + " is no pose, time or count");
    return value;
  }

  std::vector<double> counted_numbers() {
    const double count = number();
    if (count < 0 || count != std::floor(count) || count > static_cast<double>(left()))
      fail(file_, line_, "the scan is cut short, or has fewer ranges than it says");
    std::vector<double> values(static_cast<std::size_t>(count));
    for (double& value : values) value = any_number();
    return values;
  }

  LevelPose pose() {
    const double x_m = number();
    const double y_m = number();
    return {{x_m, y_m, 0}, number()};
  }

  /// The time is followed by the host and the logger's own time, or by nothing.
  double time_s() {
    while (left() > 3) any_number();
    return number();
  }

  [[nodiscard]] std::size_t left() const { return fields_.size() - next_; }

 private:
  const Path& file_;
  std::size_t line_;
  std::vector<std::string_view> fields_;
  std::size_t next_ = 1;
};

std::vector<Vector3> beam_ends(const std::vector<double>& ranges_m, double first_rad, double step_rad, double most_m) {
  constexpr double kNearestM = 0.05;
  std::vector<Vector3> ends_m;
  for (std::size_t i = 0; i < ranges_m.size(); ++i) {
    const double angle_rad = first_rad + step_rad * static_cast<double>(i);
    if (ranges_m[i] > kNearestM && ranges_m[i] < std::min(0.995 * most_m, kFarthestReturnM))
      ends_m.emplace_back(ranges_m[i] * std::cos(angle_rad), ranges_m[i] * std::sin(angle_rad), 0);
  }
  return ends_m;
}

}  // namespace

std::optional<CarmenScan> CarmenParser::parse(std::string_view line, std::size_t number) {
  std::vector<std::string_view> words = split(line);
  const std::string kind = words.empty() ? "" : lower_case(words[0]);
  if (kind == "param" && words.size() > 2) {
    if (const auto value = parse_number(words[2]); value && std::isfinite(*value))
      params_[lower_case(words[1])] = *value;
  }
  if ((kind != "flaser" && kind != "robotlaser1") || (!kind_.empty() && kind != kind_)) return std::nullopt;
  kind_ = kind;
  const auto param = [&](const char* name, double absent) { return params_.contains(name) ? params_[name] : absent; };
  CarmenFields fields(file_, number, std::move(words));
  CarmenScan read;
  if (kind == "robotlaser1") {
    std::array<double, 7> setup{};  // Type, first angle, field of view, step, range, accuracy, kind of remission.
    for (double& value : setup) value = fields.number();
    read.scan.ends_m = beam_ends(fields.counted_numbers(), setup[1], setup[3], setup[4]);
    fields.counted_numbers();
    read.scan.odometry = read.logged_pose = fields.pose();
    fields.pose();
  } else {
    const std::vector<double> ranges_m = fields.counted_numbers();
    // 181 beams span the half circle; 180 are the same without the last.
    const double gaps = std::max(2.0, 2 * std::floor(static_cast<double>(ranges_m.size()) / 2));
    const double stated_deg = param("laser_front_laser_resolution", 0);  // Often a default that the scanner overrode.
    const double step_rad = radians(stated_deg > 0 && stated_deg * gaps <= 275 ? stated_deg : 180 / gaps);
    read.scan.ends_m = beam_ends(ranges_m, -step_rad * gaps / 2, step_rad, param("robot_front_laser_max", INFINITY));
    read.logged_pose = fields.pose();
    read.scan.odometry = fields.pose() * LevelPose{{param("robot_frontlaser_offset", 0), 0, 0}};
    if (fields.left() > 3) fail(file_, number, "the scan has more ranges than it says");
  }
  read.scan.time_s = fields.time_s();
  return read;
}

std::vector<CarmenScan> read_carmen(const Path& file, std::vector<std::string>& warnings) {
  const std::string text = read_text(file, LegacyText::as_windows_1252);
  CarmenParser parser(file);
  std::vector<CarmenScan> scans;
  Lines lines(text);
  while (const auto line = lines.next()) {
    try {
      if (auto scan = parser.parse(*line, lines.number())) scans.push_back(std::move(*scan));
    } catch (const InputError&) {
      if (scans.empty() || !trim(lines.rest(), " \t\n").empty()) throw;
      warnings.push_back(
          fmt::format("{}:{}: the last scan is damaged, and is left out", file.string(), lines.number()));
    }
  }
  if (scans.empty()) fail(file, "holds no FLASER or ROBOTLASER1 line; give a CARMEN log, unpacked, or a .tlog");
  return scans;
}

bool has_carmen_extension(const Path& file) {
  const std::string extension = extension_of(file);
  return extension == ".log" || extension == ".clf" || extension == ".carmen";
}

}  // namespace vestige::io
