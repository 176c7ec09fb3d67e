#include "host/rti/detail_image.h"

#include "host/rti/resample.h"

namespace vestige::rti {
namespace {

/// A 1-2-1 filter both ways, with its taps `gap` pixels apart. Beyond the border, the border holds.
Eigen::ArrayXXf blur(Eigen::ArrayXXf values, Eigen::Index gap) {
  for (int axis = 0; axis < 2; ++axis) {
    Eigen::ArrayXXf blurred(values.rows(), values.cols());
    for (Eigen::Index i = 0; i < values.cols(); ++i) {
      blurred.col(i) = 0.5f * values.col(i) + 0.25f * (values.col(std::max<Eigen::Index>(i - gap, 0)) +
                                                       values.col(std::min(i + gap, values.cols() - 1)));
    }
    values = blurred.transpose();
  }
  return values;
}

}  // namespace

DetailImage::DetailImage(const Image& photo, int longest_side) {
  constexpr float kDarkFloor = 24;  // Keeps the noise of shadows from looking like detail.
  Shrinker shrinker(photo.shape, longest_side);
  shrinker.add_rows(photo.shape.height, photo.bytes.data());
  factor_ = shrinker.factor();
  const Image& small = shrinker.result();
  Eigen::ArrayXXf brightness(small.shape.width, small.shape.height);
  for (Eigen::Index i = 0; i < brightness.size(); ++i) {
    brightness(i) = static_cast<float>(small.bytes[3 * i] + small.bytes[3 * i + 1] + small.bytes[3 * i + 2]);
  }
  const Eigen::ArrayXXf fine = blur((brightness + kDarkFloor).log(), 1);
  values_ = fine - blur(blur(blur(fine, 1), 2), 4);
}

bool DetailImage::sample(const Eigen::Vector2f& photo_px, Eigen::Vector3f& value_and_gradient) const {
  const auto factor = static_cast<float>(factor_);
  const Eigen::Array2f at = (photo_px.array() + 0.5f) / factor - 0.5f;
  if (!(at.minCoeff() >= 1 && at.x() < static_cast<float>(values_.rows() - 2) &&
        at.y() < static_cast<float>(values_.cols() - 2))) {
    return false;
  }
  const Eigen::Array2i corner = at.cast<int>();
  const Eigen::Array2f t = at - corner.cast<float>();
  const auto patch = values_.block<4, 4>(corner.x() - 1, corner.y() - 1).matrix();
  const auto smooth = [](float s) { return Eigen::Vector4f(0, 1 - s, s, 0); };
  const auto slope = [&](float s) -> Eigen::Vector4f { return Eigen::Vector4f(s - 1, -s, 1 - s, s) / (2 * factor); };
  const Eigen::Vector4f row = patch * smooth(t.y());
  value_and_gradient = {row.dot(smooth(t.x())), row.dot(slope(t.x())), (patch * slope(t.y())).dot(smooth(t.x()))};
  return true;
}

}  // namespace vestige::rti
