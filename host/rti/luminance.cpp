#include "host/rti/luminance.h"

#include <Eigen/Cholesky>

#include "host/rti/basis.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

using Channels = Eigen::Matrix<float, 6, 3, Eigen::RowMajor>;

/// The brightest channel is about as bright as the pixel is in the photos, since viewers show it as the unlit colour.
Eigen::Vector3f color_of(const Channels& weighted) {
  const Eigen::Matrix3f moments = weighted.transpose() * weighted;
  const float energy = moments.trace() + 1e-6f;
  Eigen::Matrix3f power = (moments + Eigen::Matrix3f::Constant(1e-7f)) / energy;
  for (int squaring = 0; squaring < 3; ++squaring) power = power * power;
  Eigen::Index strongest = 0;
  power.diagonal().maxCoeff(&strongest);
  const Eigen::Vector3f hue = (power.col(strongest) / power(strongest, strongest)).cwiseMax(0).cwiseMin(1);
  const float top = std::min(1.5f * std::sqrt(moments(strongest, strongest)) + 32, 255.0f);
  return (hue.array() * top + 0.5f).cast<int>().cast<float>();
}

}  // namespace

LuminanceSplitter::LuminanceSplitter(const std::vector<Vector3>& lights, const Scales& rgb_scales)
    : rgb_scales_(rgb_scales) {
  constexpr double kLargestRootMeanSquare = 512;
  const Eigen::MatrixXd design = design_matrix(Basis::ptm, lights) / std::sqrt(lights.size());
  const Eigen::MatrixXd gram = design * design.transpose();
  root_ = Eigen::MatrixXd(gram.llt().matrixU()).cast<float>();
  const Eigen::MatrixXd inverse = gram.llt().solve(Eigen::MatrixXd::Identity(6, 6));
  for (int term = 0; term < 6; ++term) {
    const double bound = kLargestRootMeanSquare * std::sqrt(inverse(term, term));
    scales_.at(3 + term) = {-bound, 2 * bound / kernels::kMaxCode};
  }
}

void LuminanceSplitter::split(const std::uint16_t* rgb_codes, std::size_t pixels, std::uint16_t* codes) const {
  kernels::parallel_chunks(pixels, 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      Channels channels;
      for (int k = 0; k < 6; ++k) {
        for (int c = 0; c < 3; ++c)
          channels(k, c) =
              static_cast<float>(rgb_scales_[k].offset + rgb_scales_[k].step * rgb_codes[3 * (k * pixels + i) + c]);
      }
      const Eigen::Vector3f color = color_of(root_.lazyProduct(channels));
      const Eigen::Vector<float, 6> terms = channels * color * (255 / color.squaredNorm());
      for (int c = 0; c < 3; ++c) codes[c * pixels + i] = static_cast<std::uint16_t>(color[c]);
      for (int k = 3; k < 9; ++k) {
        const double code = (terms[k - 3] - scales_[k].offset) / scales_[k].step + 0.5;
        codes[k * pixels + i] = static_cast<std::uint16_t>(std::clamp<double>(code, 0, kernels::kMaxCode));
      }
    }
  });
}

}  // namespace vestige::rti
