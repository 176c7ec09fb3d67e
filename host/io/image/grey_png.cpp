#include "host/io/image/grey_png.h"

#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>

namespace vestige::io {
namespace {

std::uint32_t big_endian_at(std::string_view bytes, std::size_t at) {
  std::uint32_t value = 0;
  std::memcpy(&value, bytes.data() + at, sizeof value);
  return __builtin_bswap32(value);
}

struct PngChunks {
  std::string_view header;
  std::string deflated;
};

std::optional<PngChunks> chunks_of(std::string_view rest) {
  constexpr std::string_view kSignature = "\x89PNG\r\n\x1a\n";
  constexpr std::size_t kFrameBytes = 12;
  if (!rest.starts_with(kSignature)) return std::nullopt;
  PngChunks chunks;
  chunks.deflated.reserve(rest.size());
  for (rest.remove_prefix(kSignature.size()); rest.size() >= kFrameBytes;) {
    const std::size_t size = big_endian_at(rest, 0);
    if (size > rest.size() - kFrameBytes) break;
    const std::string_view type = rest.substr(4, 4);
    const auto* checked = reinterpret_cast<const unsigned char*>(type.data());
    if (crc32_gzip_refl(0, checked, size + 4) != big_endian_at(rest, size + 8) ||
        (type == "IHDR") != chunks.header.empty())
      break;
    if (type == "IEND") return chunks;
    if (type == "IHDR") chunks.header = rest.substr(8, size);
    if (type == "IDAT") chunks.deflated += rest.substr(8, size);
    const bool is_critical = (type[0] & 32) == 0;
    if (type == "eXIf" || (is_critical && type != "IHDR" && type != "IDAT")) break;
    rest.remove_prefix(size + kFrameBytes);
  }
  return std::nullopt;
}

bool inflates_to(std::string& deflated, std::vector<std::uint8_t>& bytes) {
  const auto state = std::make_unique_for_overwrite<inflate_state>();
  isal_inflate_init(state.get());
  state->crc_flag = ISAL_ZLIB;
  state->next_in = reinterpret_cast<std::uint8_t*>(deflated.data());
  state->avail_in = static_cast<std::uint32_t>(deflated.size());
  state->next_out = bytes.data();
  state->avail_out = static_cast<std::uint32_t>(bytes.size());
  return isal_inflate_stateless(state.get()) == ISAL_DECOMP_OK && state->avail_out == 0;
}

/// A byte is predicted from the one before it, so a row is a chain. Rows that each lag one byte behind the last can be
/// restored side by side, which is vectorised.
constexpr int kRowsAtOnce = 16;

/// One step of that: a byte of the row above all, and one of each row.
using Diagonal = std::array<std::int16_t, kRowsAtOnce + 1>;

void restore_diagonals(const std::array<std::int16_t, kRowsAtOnce> filters, std::size_t pixel_bytes,
                       std::vector<Diagonal>& diagonals) {
  using Short = std::int16_t;
  const auto distance = [](int difference) {
    return std::max(static_cast<Short>(difference), static_cast<Short>(-difference));
  };
  for (std::size_t step = pixel_bytes + 1; step < diagonals.size(); ++step) {
    std::array<Short, kRowsAtOnce> restored;
    for (int row = 0; row < kRowsAtOnce; ++row) {
      const Short left = diagonals[step - pixel_bytes][row + 1];
      const Short above = diagonals[step - 1][row];
      const Short corner = diagonals[step - 1 - pixel_bytes][row];
      const Short to_corner = distance(left + above - 2 * corner);
      const Short nearer = distance(left - corner) <= to_corner ? above : corner;
      const Short paeth = distance(above - corner) <= std::min(distance(left - corner), to_corner) ? left : nearer;
      const auto with = [&](Short filter, int prediction) {
        return static_cast<Short>(prediction & -static_cast<int>(filters[row] == filter));
      };
      restored[row] = static_cast<Short>((diagonals[step][row + 1] + with(1, left) + with(2, above) +
                                          with(3, static_cast<Short>(left + above) >> 1) + with(4, paeth)) &
                                         255);
    }
    std::ranges::copy(restored, diagonals[step].begin() + 1);
  }
}

/// In place, and drops the byte that names each row's filter.
bool restore_rows(std::vector<std::uint8_t>& bytes, std::size_t size, std::size_t pixel_bytes) {
  const std::size_t rows = bytes.size() / (size + 1);
  const std::size_t lead = pixel_bytes + 1;
  std::vector<Diagonal> diagonals(lead + size + kRowsAtOnce);
  for (std::size_t first = 0; first < rows; first += kRowsAtOnce) {
    const std::size_t count = std::min<std::size_t>(kRowsAtOnce, rows - first);
    const auto lay_in = [&](std::size_t lane, const std::uint8_t* row) {
      Diagonal* to = &diagonals[lead + lane - 1];
      for (std::size_t i = 0; i < size; ++i) to[i][lane] = row[i];
    };
    if (first > 0) lay_in(0, &bytes[(first - 1) * size]);
    std::array<std::int16_t, kRowsAtOnce> filters{};
    for (std::size_t row = 0; row < count; ++row) {
      filters[row] = bytes[(first + row) * (size + 1)];
      lay_in(row + 1, &bytes[(first + row) * (size + 1) + 1]);
    }
    if (std::ranges::max(filters) > 4) return false;
    restore_diagonals(filters, pixel_bytes, diagonals);
    for (std::size_t row = 0; row < count; ++row) {
      const Diagonal* from = &diagonals[lead + row];
      std::uint8_t* to = &bytes[(first + row) * size];
      for (std::size_t i = 0; i < size; ++i) to[i] = static_cast<std::uint8_t>(from[i][row + 1]);
    }
  }
  bytes.resize(rows * size);
  return true;
}

}  // namespace

std::optional<GreyPixels> decode_grey_png(std::string_view file) {
  constexpr std::uint32_t kLongestSide = 1 << 14;
  constexpr std::size_t kBestRatio = 1032;  // Of deflate.
  std::optional<PngChunks> chunks = file.size() < INT32_MAX ? chunks_of(file) : std::nullopt;
  if (!chunks || chunks->header.size() != 13 || chunks->header.substr(9) != std::string_view("\0\0\0\0", 4))
    return std::nullopt;
  const std::uint32_t width = big_endian_at(chunks->header, 0);
  const std::uint32_t height = big_endian_at(chunks->header, 4);
  const int bits = static_cast<std::uint8_t>(chunks->header[8]);
  const std::size_t row_bytes = std::size_t{width} * bits / 8;
  if (std::min(width, height) == 0 || std::max(width, height) > kLongestSide || (bits != 8 && bits != 16) ||
      row_bytes * height > kBestRatio * file.size())
    return std::nullopt;
  GreyPixels pixels{{static_cast<int>(width), static_cast<int>(height), bits},
                    std::vector<std::uint8_t>((row_bytes + 1) * height)};
  if (!inflates_to(chunks->deflated, pixels.bytes) || !restore_rows(pixels.bytes, row_bytes, bits / 8))
    return std::nullopt;
  return pixels;
}

}  // namespace vestige::io
