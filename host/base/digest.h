// XXH3: it finds damage and tells contents apart, but is no defence against a forger.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace vestige {

using Digest = std::array<std::uint64_t, 2>;

Digest digest_of(std::string_view bytes);
std::uint64_t checksum_of(std::string_view bytes);

/// In little memory. Throws InputError.
Digest digest_of_file(const std::filesystem::path& file);

/// With the checksum at the end; and back, or nothing if they are damaged.
std::string with_checksum(std::string bytes);
std::optional<std::string_view> without_checksum(std::string_view bytes);

/// 32 digits.
std::string to_hex(const Digest& digest);

template <class T>
std::string_view bytes_of(const T& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

}  // namespace vestige
