#include "host/rti/warp.h"

#include <cstring>

#include "host/rti/lights.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

class WarpedRows final : public RowReader {
 public:
  WarpedRows(std::unique_ptr<RowReader> photo, const Homography& photo_from_result, int width, int height)
      : photo_(std::move(photo)),
        source_(photo_->shape()),
        warp_(photo_from_result),
        shape_{width, height, source_.bits} {
    const Vector2 shift = warp_.col(2).head<2>().array().round();
    const bool is_inside =
        shift.minCoeff() >= 0 && shift.x() + width <= source_.width && shift.y() + height <= source_.height;
    if (is_inside && warp_ == scaling(shift)) crop_corner_ = shift.cast<int>();
    int furthest = 0;
    for (int y = 0; y < height && !crop_corner_; ++y) {
      furthest = std::max(furthest, reach_of(y).second);
      ring_rows_ = std::max(ring_rows_, furthest - reach_of(y).first + 1);
    }
  }

  [[nodiscard]] ImageShape shape() const override { return shape_; }
  [[nodiscard]] std::size_t held_bytes() const override {
    return photo_->held_bytes() + ring_rows_ * source_.row_bytes();
  }

  void read_rows(int count, std::uint8_t* rows) override {
    ring_.resize(ring_rows_ * source_.row_bytes());
    for (const int end = next_row_ + count; next_row_ < end; ++next_row_, rows += shape_.row_bytes()) {
      const int last = crop_corner_ ? crop_corner_->y() + next_row_ : reach_of(next_row_).second;
      for (; rows_read_ <= last; ++rows_read_) photo_->read_rows(1, ring_row(rows_read_));
      if (crop_corner_) {
        std::memcpy(rows, ring_row(last) + crop_corner_->x() * 3 * shape_.bits / 8, shape_.row_bytes());
      } else if (shape_.bits == 8) {
        warp_row(rows);
      } else {
        warp_row(reinterpret_cast<std::uint16_t*>(rows));
      }
    }
  }

 private:
  [[nodiscard]] Vector2 place_of(int x, int y) const {
    const Vector3 at = warp_ * Vector3(x, y, 1);
    return (at.head<2>() / std::max(at.z(), 1e-6)).cwiseMax(0).cwiseMin(Vector2(source_.width - 1, source_.height - 1));
  }

  /// The first and last of the photo's rows that row `y` needs.
  [[nodiscard]] std::pair<int, int> reach_of(int y) const {
    const auto [low, high] = std::minmax({place_of(0, y).y(), place_of(shape_.width - 1, y).y()});
    return {std::max(static_cast<int>(low) - 2, 0), std::min(static_cast<int>(high) + 3, source_.height - 1)};
  }

  std::uint8_t* ring_row(int y) { return &ring_[y % ring_rows_ * source_.row_bytes()]; }

  template <class Sample>
  void warp_row(Sample* to) {
    constexpr float kWhite = std::numeric_limits<Sample>::max();
    std::array<const Sample*, 4> rows{};
    for (int x = 0, top = -1; x < shape_.width; ++x, to += 3) {
      const Vector2 at = place_of(x, next_row_);
      const Eigen::Vector2i corner = at.cast<int>();
      for (int j = 0; j < 4 && corner.y() != top; ++j)
        rows[j] = reinterpret_cast<const Sample*>(ring_row(std::clamp(corner.y() + j - 1, 0, source_.height - 1)));
      top = corner.y();
      const Eigen::Vector4f across = catmull_rom(static_cast<float>(at.x() - corner.x()));
      const Eigen::Vector4f down = catmull_rom(static_cast<float>(at.y() - corner.y()));
      // The four pixels of each row are combined downwards first, as one run that vectorises.
      std::array<float, 16> column_sums{};
      if (corner.x() >= 1 && corner.x() + 5 < source_.width) {
        for (int j = 0; j < 4; ++j) {
          const Sample* run = rows[j] + 3 * (corner.x() - 1);
#pragma GCC unroll 1
          for (int i = 0; i < 16; ++i) column_sums[i] += down[j] * static_cast<float>(run[i]);
        }
      } else {
        for (int i = 0; i < 12; ++i) {
          const int sample = 3 * std::clamp(corner.x() + i / 3 - 1, 0, source_.width - 1) + i % 3;
          for (int j = 0; j < 4; ++j) column_sums[i] += down[j] * static_cast<float>(rows[j][sample]);
        }
      }
      Eigen::Array4f sum = Eigen::Array4f::Constant(0.5f);
      for (std::size_t i = 0; i < 4; ++i)
        sum += across[static_cast<Eigen::Index>(i)] * Eigen::Array4f::Map(&column_sums[3 * i]);
      const Eigen::Array4i levels = sum.max(0).min(kWhite).template cast<int>();
      for (int channel = 0; channel < 3; ++channel) to[channel] = static_cast<Sample>(levels[channel]);
    }
  }

  std::unique_ptr<RowReader> photo_;
  ImageShape source_;
  Homography warp_;
  ImageShape shape_;
  std::optional<Eigen::Vector2i> crop_corner_;
  int ring_rows_ = 1;
  std::vector<std::uint8_t> ring_;
  int rows_read_ = 0;
  int next_row_ = 0;
};

}  // namespace

std::unique_ptr<RowReader> warped_rows(std::unique_ptr<RowReader> photo, const Homography& photo_from_result, int width,
                                       int height) {
  if (photo_from_result == Homography::Identity() && photo->shape().width == width && photo->shape().height == height)
    return photo;
  return std::make_unique<WarpedRows>(std::move(photo), photo_from_result / photo_from_result(2, 2), width, height);
}

GapFiller::GapFiller(std::vector<Homography> photo_from_result, ImageShape photos, const std::vector<Vector3>& lights)
    : photo_from_result_(std::move(photo_from_result)), photos_(photos) {
  for (std::size_t i = 0; i < lights.size(); ++i) donors_.push_back(by_nearness(lights, i));
}

std::pair<int, int> GapFiller::span_of(std::size_t photo, int row, int width) const {
  const Homography warp = photo_from_result_[photo] / photo_from_result_[photo](2, 2);
  double first = 0;
  double end = width;
  for (const Vector3& edge : {Vector3(1, 0, 0.5), Vector3(0, 1, 0.5), Vector3(-1, 0, photos_.width - 0.5),
                              Vector3(0, -1, photos_.height - 0.5)}) {
    // Inside the edge where slope * x + offset >= 0.
    const double slope = edge.dot(warp.col(0));
    const double offset = edge.dot(warp * Vector3(0, row, 1));
    if (slope > 0) first = std::max(first, -offset / slope);
    if (slope < 0) end = std::min(end, -offset / slope + 1);
    if (slope == 0 && offset < 0) end = 0;
  }
  if (end <= first) return {0, 0};
  return {static_cast<int>(std::ceil(first)), static_cast<int>(std::max(end, std::ceil(first)))};
}

void GapFiller::fill(const Band& band) const {
  const int width = band.shape.width;
  const std::size_t pixel_bytes = 3 * band.shape.bits / 8;
  kernels::parallel_each(band.rows, [&](std::size_t index) {
    const int row = static_cast<int>(index);
    std::vector<std::pair<int, int>> spans(donors_.size());
    for (std::size_t i = 0; i < spans.size(); ++i) spans[i] = span_of(i, band.first_row + row, width);
    for (std::size_t photo = 0; photo < spans.size(); ++photo) {
      auto [first, end] = spans[photo];
      for (const std::size_t donor : donors_[photo]) {
        if (first == 0 && end == width) break;
        const auto [from, to] = spans[donor];
        if (from == to) continue;
        if (first == end) first = end = from;
        const auto copy = [&](int begin, int stop) {
          if (begin < stop)
            std::memcpy(band.row(photo, row) + begin * pixel_bytes, band.row(donor, row) + begin * pixel_bytes,
                        (stop - begin) * pixel_bytes);
        };
        if (to < first || from > end) continue;
        copy(from, first);
        copy(end, to);
        first = std::min(first, from);
        end = std::max(end, to);
      }
    }
  });
}

}  // namespace vestige::rti
