#include "host/base/image_rows.h"

#include <cstring>

namespace vestige {
namespace {

class MemoryRows final : public RowReader {
 public:
  explicit MemoryRows(std::shared_ptr<const Image> image) : image_(std::move(image)) {}

  [[nodiscard]] ImageShape shape() const override { return image_->shape; }
  void read_rows(int count, std::uint8_t* rows) override {
    std::memcpy(rows, image_->pixel(0, next_row_), count * image_->shape.row_bytes());
    next_row_ += count;
  }

 private:
  std::shared_ptr<const Image> image_;
  int next_row_ = 0;
};

}  // namespace

std::unique_ptr<RowReader> reader_of(std::shared_ptr<const Image> image) {
  return std::make_unique<MemoryRows>(std::move(image));
}

Image read_all_rows(RowReader& reader) {
  Image image(reader.shape());
  reader.read_rows(image.shape.height, image.bytes.data());
  return image;
}

}  // namespace vestige
