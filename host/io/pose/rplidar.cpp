#include "host/io/pose/rplidar.h"

#include "vestige/localize.h"

namespace vestige::io::rplidar {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kSampleBytes = 5;

unsigned byte_at(std::string_view bytes, std::size_t i) { return static_cast<std::uint8_t>(bytes[i]); }
unsigned word_at(std::string_view bytes, std::size_t i) { return byte_at(bytes, i) | byte_at(bytes, i + 1) << 8; }

std::optional<std::string> take_answer(std::string& bytes, std::string_view descriptor, std::size_t size) {
  const std::size_t at = bytes.find(descriptor);
  if (at == std::string::npos) bytes.erase(0, bytes.size() - std::min(bytes.size(), descriptor.size()));
  if (at == std::string::npos || bytes.size() < at + descriptor.size() + size) return std::nullopt;
  std::string answer = bytes.substr(at + descriptor.size(), size);
  bytes.erase(0, at + descriptor.size() + size);
  return answer;
}

std::optional<Sample> sample_in(std::string_view bytes) {
  const unsigned start_bits = byte_at(bytes, 0) & 3;
  const unsigned angle_q6 = word_at(bytes, 1) >> 1;
  if (start_bits == 0 || start_bits == 3 || (byte_at(bytes, 1) & 1) == 0 || angle_q6 > 360 * 64) return std::nullopt;
  const bool has_quality = byte_at(bytes, 0) >> 2 != 0;
  return Sample{start_bits == 1, radians(angle_q6 / 64.0), has_quality ? word_at(bytes, 3) / 4000.0 : 0};
}

}  // namespace

std::string encode(Request request) { return {'\xA5', static_cast<char>(request)}; }

std::string encode_motor_pwm(std::uint16_t pwm) {
  std::string bytes = {'\xA5', '\xF0', 2, static_cast<char>(pwm & 255), static_cast<char>(pwm >> 8)};
  char checksum = 0;
  for (const char byte : bytes) checksum = static_cast<char>(checksum ^ byte);
  return bytes + checksum;
}

std::optional<Health> take_health(std::string& bytes) {
  const std::optional<std::string> answer = take_answer(bytes, "\xA5\x5A\x03\0\0\0\x06"sv, 3);
  if (!answer) return std::nullopt;
  return Health{byte_at(*answer, 0) >= 2, static_cast<int>(word_at(*answer, 1))};
}

bool take_scan_start(std::string& bytes) { return take_answer(bytes, "\xA5\x5A\x05\0\0\x40\x81"sv, 0).has_value(); }

std::vector<Sample> take_samples(std::string& bytes) {
  // A beam's angle depends on its range by several degrees, so neighbours are not always in order.
  constexpr double kLargestStepRad = radians(15);
  std::vector<Sample> samples;
  std::string_view rest = bytes;
  while (rest.size() >= 3 * kSampleBytes) {
    const std::optional<Sample> sample = sample_in(rest);
    const auto follows = [&](std::size_t later) {
      const std::optional<Sample> next = sample_in(rest.substr(later * kSampleBytes));
      return sample && next &&
             std::abs(LevelPose::wrapped(next->clockwise_rad - sample->clockwise_rad)) < kLargestStepRad;
    };
    const bool is_good = sample && follows(1) && follows(2);
    if (is_good) samples.push_back(*sample);
    rest.remove_prefix(is_good ? kSampleBytes : 1);
  }
  bytes.erase(0, bytes.size() - rest.size());
  return samples;
}

}  // namespace vestige::io::rplidar
