#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace [[gnu::visibility("default")]] vestige {

struct ImageShape {
  int width = 0;
  int height = 0;
  int bits = 8;  ///< 8 or 16 for each of red, green and blue.

  [[nodiscard]] std::size_t pixels() const { return static_cast<std::size_t>(width) * height; }
  [[nodiscard]] std::size_t row_samples() const { return std::size_t{3} * width; }
  [[nodiscard]] std::size_t row_bytes() const { return row_samples() * bits / 8; }
  [[nodiscard]] std::size_t bytes() const { return row_bytes() * height; }
  bool operator==(const ImageShape&) const = default;
};

/// RGB, top row first. 16-bit samples are in the machine's byte order.
struct Image {
  ImageShape shape;
  std::vector<std::uint8_t> bytes;

  Image() = default;
  explicit Image(ImageShape size) : shape(size), bytes(size.bytes()) {}

  [[nodiscard]] std::uint8_t* pixel(int x, int y) { return bytes.data() + offset(x, y); }
  [[nodiscard]] const std::uint8_t* pixel(int x, int y) const { return bytes.data() + offset(x, y); }

 private:
  [[nodiscard]] std::size_t offset(int x, int y) const {
    return y * shape.row_bytes() + static_cast<std::size_t>(x) * 3 * shape.bits / 8;
  }
};

/// Hands out an image from the top down, so that a fit never holds whole photos.
class RowReader {
 public:
  RowReader() = default;
  RowReader(const RowReader&) = delete;
  RowReader& operator=(const RowReader&) = delete;
  virtual ~RowReader() = default;

  [[nodiscard]] virtual ImageShape shape() const = 0;

  /// Writes the next `count` rows to `rows`, laid out as in Image.
  virtual void read_rows(int count, std::uint8_t* rows) = 0;

  /// The memory that it needs while it is being read, apart from a few rows.
  [[nodiscard]] virtual std::size_t held_bytes() const { return 0; }
};

}  // namespace vestige
