#include "host/io/rti/mapped_rows.h"

#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

class MappedRows final : public rti::RelightableRows {
 public:
  MappedRows(MappedFile contents, Relightable header, int height, std::vector<StoredPlane> planes)
      : contents_(std::move(contents)), header_(std::move(header)), height_(height), planes_(std::move(planes)) {}

  [[nodiscard]] ImageShape shape() const override { return {header_.shape().width, height_, 8}; }

  [[nodiscard]] Relightable rows(int first, int count) const override {
    const kernels::Profiled profiled(kernels::Work::files);
    const int rows_at_once = (1 << 20) / shape().width + 1;
    Relightable band = rti::make_relightable(header_.basis, shape().width, count);
    for (std::size_t k = 0; k < band.layers.size(); ++k) band.layers[k].scales = header_.layers[k].scales;
    for (int done = 0; done < count; done += rows_at_once) {
      kernels::parallel_each(std::min(rows_at_once, count - done), [&](std::size_t i) {
        const std::ptrdiff_t row = done + static_cast<std::ptrdiff_t>(i);
        for (int plane = 0; plane < std::ssize(planes_); ++plane)
          copy_row(planes_[plane], first + row, shape().width, rti::plane_of(band, plane) + row * shape().row_bytes());
      });
      contents_.release_before(contents_.bytes().size());
    }
    return band;
  }

 private:
  static void copy_row(StoredPlane plane, std::ptrdiff_t row, std::ptrdiff_t width, std::uint8_t* to) {
    if (plane.top_left == nullptr) return;
    const char* from = plane.top_left + row * plane.row_step;
    for (std::ptrdiff_t x = 0; x < width; ++x) to[3 * x] = from[x * plane.pixel_step];
  }

  MappedFile contents_;
  Relightable header_;
  int height_;
  std::vector<StoredPlane> planes_;
};

}  // namespace

std::unique_ptr<rti::RelightableRows> mapped_rows(MappedFile contents, Relightable header, int height,
                                                  std::vector<StoredPlane> planes) {
  return std::make_unique<MappedRows>(std::move(contents), std::move(header), height, std::move(planes));
}

}  // namespace vestige::io
