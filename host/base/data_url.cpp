#include "host/base/data_url.h"

#include <fmt/core.h>

#include <array>
#include <cstdint>

#include "kernels/runtime/profile.h"

namespace vestige {
namespace {

constexpr std::string_view kBase64Digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

}  // namespace

std::string data_url(std::string_view media_type, std::string_view bytes) {
  const kernels::Profiled profiled(kernels::Work::files);
  std::string url = fmt::format("data:{};base64,", media_type);
  url.reserve(url.size() + (bytes.size() + 2) / 3 * 4);
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::string_view group = bytes.substr(first, 3);
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < group.size(); ++i) bits |= static_cast<std::uint8_t>(group[i]) << (16 - 8 * i);
    for (std::size_t i = 0; i < 4; ++i) url += i <= group.size() ? kBase64Digits[bits >> (18 - 6 * i) & 63] : '=';
  }
  return url;
}

std::string bytes_of_data_url(std::string_view url) {
  std::array<int, 256> value_of{};
  value_of.fill(-1);
  for (int i = 0; i < 64; ++i) value_of.at(kBase64Digits[i]) = i;
  std::string bytes;
  std::uint32_t bits = 0;
  int held = 0;
  for (const char digit : url.substr(std::min(url.find(','), url.size()))) {
    const int value = value_of[static_cast<std::uint8_t>(digit)];
    if (value < 0) continue;
    bits = bits << 6 | value;
    if ((held += 6) >= 8) bytes += static_cast<char>(bits >> (held -= 8));
  }
  return bytes;
}

}  // namespace vestige
