#include "host/rti/warp.h"

#include <cstring>
#include <utility>

#include "host/rti/lights.h"

#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

class WarpedRows final : public RowReader {
 public:
  WarpedRows(std::unique_ptr<RowReader> photo, const Homography& photo_from_result, int width, int height,
             std::unique_ptr<kernels::PhotoWarper> warper)
      : warper_(std::move(warper)),
        photo_(std::move(photo)),
        source_(photo_->shape()),
        warp_(photo_from_result),
        shape_{width, height, source_.bits} {
    const Vector2 shift = warp_.col(2).head<2>().array().round();
    const bool is_inside =
        shift.minCoeff() >= 0 && shift.x() + width <= source_.width && shift.y() + height <= source_.height;
    if (is_inside && warp_ == scaling(shift)) crop_corner_ = shift.cast<int>();
    int furthest = 0;
    for (int y = 1 - warper_->rows_at_once(); y < height && !crop_corner_; ++y) {
      furthest = std::max(furthest, reach_of(std::min(y + warper_->rows_at_once(), height) - 1).second);
      ring_rows_ = std::max(ring_rows_, furthest - reach_of(std::max(y, 0)).first + 1);
    }
  }

  [[nodiscard]] ImageShape shape() const override { return shape_; }
  [[nodiscard]] std::size_t held_bytes() const override {
    return photo_->held_bytes() + ring_rows_ * source_.row_bytes();
  }

  void read_rows(int count, std::uint8_t* rows) override { read_rows(count, rows, nullptr); }

  [[nodiscard]] bool resamples() const { return !crop_corner_; }

  void read_rows(int count, std::uint8_t* rows, std::uint8_t* resident) {
    ring_.resize(ring_rows_ * padded_row_bytes() + kernels::kWarpSlackBytes);
    for (const int end = next_row_ + count; next_row_ < end;) {
      const int at_once = crop_corner_ ? 1 : std::min(warper_->rows_at_once(), end - next_row_);
      runs_.clear();
      for (int row = 0; row < at_once; ++row, ++next_row_) {
        const int last = crop_corner_ ? crop_corner_->y() + next_row_ : reach_of(next_row_).second;
        for (; rows_read_ <= last; ++rows_read_) read_into_ring(rows_read_);
        if (crop_corner_) std::memcpy(rows, ring_pixel(crop_corner_->x(), last), shape_.row_bytes());
        if (!crop_corner_) plan_row(row * shape_.row_bytes());
      }
      if (!crop_corner_) warper_->resample(ring_, runs_, source_.bits, {rows, at_once * shape_.row_bytes(), resident});
      rows += at_once * shape_.row_bytes();
      if (resident != nullptr) resident += at_once * shape_.row_bytes();
    }
  }

 private:
  /// The ring's rows repeat their end pixels this often.
  static constexpr int kPadPixels = 2;

  [[nodiscard]] std::size_t pixel_bytes() const { return 3 * source_.bits / 8; }
  [[nodiscard]] std::size_t padded_row_bytes() const { return (source_.width + 2 * kPadPixels) * pixel_bytes(); }
  [[nodiscard]] Eigen::Array2d last_px() const { return {source_.width - 1, source_.height - 1}; }

  [[nodiscard]] Eigen::Array2d place_of(int x, int y) const {
    const Vector3 at = warp_ * Vector3(x, y, 1);
    return at.head<2>() / std::max(at.z(), 1e-6);
  }

  /// The first and last of the photo's rows that row `y` needs.
  [[nodiscard]] std::pair<int, int> reach_of(int y) const {
    const auto [low, high] = std::minmax({place_of(0, y).y(), place_of(shape_.width, y).y()});
    return {static_cast<int>(std::clamp(low - 2, 0.0, std::max(last_px().y() - 1, 0.0))),
            static_cast<int>(std::min(std::max(high, 0.0) + 3, last_px().y()))};
  }

  std::uint8_t* ring_pixel(int x, int y) {
    return &ring_[y % ring_rows_ * padded_row_bytes() + (x + kPadPixels) * pixel_bytes()];
  }

  void read_into_ring(int y) {
    photo_->read_rows(1, ring_pixel(0, y));
    for (int pad = 1; pad <= kPadPixels; ++pad) {
      std::memcpy(ring_pixel(-pad, y), ring_pixel(0, y), pixel_bytes());
      std::memcpy(ring_pixel(source_.width - 1 + pad, y), ring_pixel(source_.width - 1, y), pixel_bytes());
    }
  }

  /// The perspective is taken to be even over pieces so short that this is wrong by under a hundredth of a pixel.
  void plan_row(std::size_t first_byte) {
    const int piece = static_cast<int>(std::min(std::sqrt(0.02 / (std::abs(warp_(2, 0)) + 1e-12)) + 1, 256.0));
    for (int x = 0; x < shape_.width;) {
      const int end = std::min(x + piece, shape_.width);
      const Eigen::Array2d last = place_of(end, next_row_);
      const Eigen::Array2d step = (last - place_of(x, next_row_)) / (end - x);
      while (x < end) x += add_run(last - (end - x) * step, step, end - x, first_byte + x * pixel_bytes());
    }
  }

  /// Takes as many of `most` pixels as have consecutive sources in one row, and returns how many.
  int add_run(const Eigen::Array2d& at, const Eigen::Array2d& step, int most, std::size_t to) {
    const Eigen::Array2d held = at.max(0).min(last_px());
    const Eigen::Array2i corner = held.cast<int>();
    const Eigen::Array2d past = held - corner.cast<double>();
    Eigen::Array2d drift = step - Eigen::Array2d(1, 0);
    double more = held.x() == at.x() ? std::min(most - 1, source_.width - 1 - corner.x()) : 0;
    const auto stop_after = [&](double room, double rate) { more = rate * more > room ? room / rate : more; };
    if (held.y() != at.y()) {
      stop_after(std::abs(held.y() - at.y()), std::abs(std::exchange(drift.y(), 0)));
    }
    for (int axis = 0; axis < 2; ++axis)
      stop_after(drift[axis] > 0 ? 1 - past[axis] : past[axis], std::abs(drift[axis]));

    kernels::PixelRun run{{},
                          to,
                          static_cast<int>(more) + 1,
                          static_cast<float>(past.x()),
                          static_cast<float>(past.y()),
                          static_cast<float>(drift.x()),
                          static_cast<float>(drift.y())};
    for (int j = 0; j < 4; ++j)
      run.rows[j] = ring_pixel(corner.x() - 1, std::clamp(corner.y() + j - 1, 0, source_.height - 1)) - ring_.data();
    return runs_.emplace_back(run).pixels;
  }

  std::unique_ptr<kernels::PhotoWarper> warper_;
  std::unique_ptr<RowReader> photo_;
  ImageShape source_;
  Homography warp_;
  ImageShape shape_;
  std::optional<Eigen::Vector2i> crop_corner_;
  int ring_rows_ = 1;
  std::vector<std::uint8_t> ring_;
  std::vector<kernels::PixelRun> runs_;
  int rows_read_ = 0;
  int next_row_ = 0;
};

}  // namespace

std::unique_ptr<RowReader> warped_rows(std::unique_ptr<RowReader> photo, const Homography& photo_from_result, int width,
                                       int height, const kernels::Backend& backend) {
  if (photo_from_result == Homography::Identity() && photo->shape().width == width && photo->shape().height == height)
    return photo;
  return std::make_unique<WarpedRows>(std::move(photo), photo_from_result / photo_from_result(2, 2), width, height,
                                      backend.photo_warper());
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

std::vector<kernels::ByteCopy> GapFiller::copies_for(const Band& band) const {
  const int width = band.shape.width;
  const std::size_t pixel_bytes = 3 * band.shape.bits / 8;
  std::vector<kernels::ByteCopy> copies;
  std::vector<std::pair<int, int>> spans(donors_.size());
  for (int row = 0; row < band.rows; ++row) {
    for (std::size_t i = 0; i < spans.size(); ++i) spans[i] = span_of(i, band.first_row + row, width);
    for (std::size_t photo = 0; photo < spans.size(); ++photo) {
      auto [first, end] = spans[photo];
      for (const std::size_t donor : donors_[photo]) {
        if (first == 0 && end == width) break;
        const auto [from, to] = spans[donor];
        if (from == to) continue;
        if (first == end) first = end = from;
        const auto copy = [&](int begin, int stop) {
          const auto at = [&](std::size_t i) { return band.row(i, row) - band.bytes + begin * pixel_bytes; };
          if (begin < stop) copies.push_back({at(donor), at(photo), (stop - begin) * pixel_bytes});
        };
        if (to < first || from > end) continue;
        copy(from, first);
        copy(end, to);
        first = std::min(first, from);
        end = std::max(end, to);
      }
    }
  }
  return copies;
}

WarpedBands::WarpedBands(const GapFiller& gaps, std::size_t band_bytes, const kernels::Backend& backend)
    : gaps_(gaps),
      warper_(backend.photo_warper()),
      rooms_{warper_->resident_room(band_bytes), warper_->resident_room(band_bytes)} {}

void WarpedBands::read(const std::vector<std::unique_ptr<RowReader>>& photos, const Band& band) {
  const std::size_t bytes = band.rows * band.shape.row_bytes();
  std::vector<kernels::Rows> stale(photos.size());
  kernels::parallel_each(photos.size(), [&](std::size_t i) {
    std::uint8_t* resident = band.resident != nullptr ? band.resident + i * bytes : nullptr;
    if (auto* warped = dynamic_cast<WarpedRows*>(photos[i].get()); warped != nullptr && warped->resamples())
      return warped->read_rows(band.rows, band.row(i), resident);
    photos[i]->read_rows(band.rows, band.row(i));
    stale[i] = {band.row(i), bytes, resident};
  });
  warper_->patch(stale, gaps_.copies_for(band), {band.bytes, photos.size() * bytes, band.resident});
}

}  // namespace vestige::rti
