#include "host/rti/quality.h"

#include "host/rti/basis.h"
#include "host/rti/misfits.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

/// Squares spread evenly over the photo.
std::vector<Window> sample_windows(ImageShape shape, std::size_t photos) {
  constexpr int kSide = 32;
  const int most = photos > 200 ? 5 : 9;
  const Eigen::Array2i size(shape.width, shape.height);
  const Eigen::Array2i count = (size / kSide).min(most);
  std::vector<Window> windows;
  for (int i = 0; i < count.prod(); ++i) {
    const Eigen::Array2i cell(i % count.x(), i / count.x());
    const Eigen::Array2i corner = (2 * cell + 1) * size / (2 * count) - kSide / 2;
    windows.emplace_back(PixelBox(corner, corner + kSide), 1, shape);
  }
  return windows;
}

Eigen::ArrayXd exposures_of(const LightModel& lighting) {
  constexpr double kGamma = 2.2;
  Eigen::ArrayXd logs = Eigen::ArrayXd::Zero(std::ssize(lighting.lights));
  const std::optional<NearLamps>& near = lighting.near;
  for (Eigen::Index i = 0; near && i < logs.size(); ++i)
    logs[i] = std::log(near->powers[i] / (near->positions_m[i] - near->center_m).squaredNorm());
  return ((logs - logs.mean()) / (lighting.linear ? 1 : kGamma)).exp();
}

}  // namespace

QualityMeter::QualityMeter(Basis basis, const LightModel& lighting, ImageShape shape)
    : lights_(lighting.lights),
      exposures_(exposures_of(lighting)),
      squared_errors_(Eigen::ArrayXd::Zero(std::ssize(lights_))),
      windows_(lights_.size(), sample_windows(shape, lights_.size())) {
  constexpr std::size_t kMostPixels = 250000;
  row_step_ =
      static_cast<int>(std::min<std::size_t>(kernels::divide_up(shape.pixels(), kMostPixels), shape.height)) | 1;
  const Eigen::MatrixXd design = design_matrix(basis, lights_);
  const Eigen::MatrixXd inverse = pseudo_inverse(basis, lights_);
  const Eigen::ArrayXd spare = 1 - design.cwiseProduct(inverse).colwise().sum().array();
  left_out_gain_ = (spare > 1e-3).select(spare.inverse(), 0).cast<float>();
  design_ = (design * exposures_.matrix().asDiagonal()).cast<float>();
  inverse_ = (inverse * exposures_.inverse().matrix().asDiagonal()).cast<float>();
}

/// Leaving a photo out of a linear fit divides its residual by 1 - leverage, so nothing is fitted twice.
void QualityMeter::add_errors(const Band& band, int row, Eigen::ArrayXd& squared_errors) const {
  constexpr Eigen::Index kPiece = 768;
  const auto samples = static_cast<Eigen::Index>(band.shape.row_samples());
  squared_errors.setZero(design_.cols());
  for (Eigen::Index first = 0; first < samples; first += kPiece) {
    Eigen::MatrixXf seen(std::min(kPiece, samples - first), design_.cols());
    for (Eigen::Index i = 0; i < seen.cols(); ++i) {
      const std::uint8_t* bytes = band.row(i, row);
      if (band.shape.bits == 8) {
        std::copy_n(bytes + first, seen.rows(), &seen(0, i));
      } else {
        std::copy_n(reinterpret_cast<const std::uint16_t*>(bytes) + first, seen.rows(), &seen(0, i));
        seen.col(i) /= 257;
      }
    }
    const Eigen::MatrixXf terms = seen * inverse_.transpose();
    const Eigen::MatrixXf fitted = terms * design_;
    for (Eigen::Index i = 0; i < seen.cols(); ++i) {
      const auto own = seen.col(i).array();
      squared_errors[i] +=
          ((own + (fitted.col(i).array() - own) * left_out_gain_[i]).max(0).min(255) - own).square().sum();
    }
  }
}

void QualityMeter::add(const Band& band) {
  kernels::parallel_each(windows_.size(), [&](std::size_t photo) {
    for (Window& window : windows_[photo]) window.add_rows(band.shape, band.first_row, band.rows, band.row(photo));
  });
  std::vector<int> rows;
  for (int row = 0; row < band.rows; ++row) {
    if ((band.first_row + row) % row_step_ == row_step_ / 2) rows.push_back(row);
  }
  std::vector<Eigen::ArrayXd> errors(rows.size());
  kernels::parallel_each(rows.size(), [&](std::size_t i) { add_errors(band, rows[i], errors[i]); });
  for (const Eigen::ArrayXd& error : errors) squared_errors_ += error;
  samples_ += static_cast<double>(rows.size() * band.shape.row_samples());
}

std::vector<PhotoQuality> QualityMeter::result() const {
  constexpr double kLeastError = 1e-4;
  std::vector<PhotoQuality> photos(lights_.size());
  for (Eigen::Index i = 0; i < squared_errors_.size(); ++i) {
    if (left_out_gain_[i] > 0)
      photos[i].leave_one_out_psnr_db =
          10 * std::log10(255 * 255 / std::max(squared_errors_[i] / samples_, kLeastError));
  }
  find_misfits(windows_, lights_, exposures_, photos);
  return photos;
}

}  // namespace vestige::rti
