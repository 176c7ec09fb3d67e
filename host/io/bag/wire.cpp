#include "host/io/bag/wire.h"

#include "host/base/text.h"

namespace vestige::io {

/// tf takes "/map" and "map" for one frame.
std::string WireReader::frame() {
  constexpr std::size_t kLongestName = 256;
  const std::string_view name = text();
  return printable(name.substr(name.starts_with('/') ? 1 : 0, kLongestName));
}

WireHeader WireReader::header() {
  if (!is_cdr_) number<std::uint32_t>();
  const std::int64_t seconds = is_cdr_ ? std::int64_t{number<std::int32_t>()} : std::int64_t{number<std::uint32_t>()};
  const double time_s = static_cast<double>(seconds * 1'000'000'000 + number<std::uint32_t>()) / 1e9;
  return {time_s, frame()};
}

std::optional<Pose> WireReader::pose() {
  const Vector3 position_m = matrix<3, 1>();
  const Eigen::Quaterniond turn(matrix<4, 1>());
  if (!(position_m.norm() < 1e9 && std::abs(turn.norm() - 1) < 0.1)) return std::nullopt;
  return Eigen::Translation3d(position_m) * turn.normalized();
}

WireWriter& WireWriter::header(double time_s, const std::string& frame) {
  const auto [seconds, nanoseconds] = std::lldiv(nanoseconds_of(std::max(time_s, 0.0)), 1'000'000'000);
  return number(static_cast<std::int32_t>(seconds)).number(static_cast<std::uint32_t>(nanoseconds)).text(frame);
}

}  // namespace vestige::io
