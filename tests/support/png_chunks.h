// PNG's framing, for tests that make or damage such files by hand.
#pragma once

#include <cstdint>
#include <string>

namespace vestige::test {

inline std::string big_endian(std::uint32_t value) {
  return {static_cast<char>(value >> 24), static_cast<char>(value >> 16), static_cast<char>(value >> 8),
          static_cast<char>(value)};
}

inline std::string png_chunk(const std::string& type_and_data) {
  std::uint32_t crc = ~0U;
  for (const unsigned char byte : type_and_data) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (0xedb88320U * (crc & 1));
  }
  return big_endian(type_and_data.size() - 4) + type_and_data + big_endian(~crc);
}

/// `rows` each start with their filter, and are stored without compression. They have under 65536 bytes.
inline std::string grey_png_of(std::uint32_t width, std::uint32_t height, char bits, const std::string& rows) {
  std::uint32_t low = 1, high = 0;
  for (const unsigned char byte : rows) high = (high + (low = (low + byte) % 65521)) % 65521;
  const auto size = static_cast<std::uint16_t>(rows.size());
  const std::string stream = std::string{0x78,
                                         1,
                                         1,
                                         static_cast<char>(size),
                                         static_cast<char>(size >> 8),
                                         static_cast<char>(~size),
                                         static_cast<char>(~size >> 8)} +
                             rows + big_endian(high << 16 | low);
  return "\x89PNG\r\n\x1a\n" + png_chunk("IHDR" + big_endian(width) + big_endian(height) + bits + std::string(4, 0)) +
         png_chunk("IDAT" + stream.substr(0, 5)) + png_chunk("IDAT" + stream.substr(5)) + png_chunk("IEND");
}

}  // namespace vestige::test
