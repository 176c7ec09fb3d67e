#include "host/rti/basis.h"

#include <fmt/core.h>

#include <Eigen/Cholesky>

#include "kernels/runtime/types.h"
#include "vestige/error.h"

namespace vestige::rti {
namespace {

using std::sqrt;
#include "kernels/shading/light_basis.inl"

/// Of the least-squares coefficients, for photos with unit noise.
Eigen::MatrixXd covariance_of(const Eigen::MatrixXd& design) {
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(design.rows(), design.rows());
  return (design * design.transpose() + 1e-9 * identity).llt().solve(identity);
}

/// Whether the lights lie within about a fiftieth of their spread of one line or ring, or for a basis with second-order
/// terms of any conic. That catches the rings of real rigs, which are never exact.
bool lie_on_one_curve(Basis basis, const std::vector<Vector3>& lights) {
  constexpr double kLargestVariance = 1000;
  Eigen::ArrayXd u(lights.size());
  Eigen::ArrayXd v(lights.size());
  for (Eigen::Index i = 0; i < u.size(); ++i) std::tie(u[i], v[i]) = std::pair(lights[i].x(), lights[i].y());
  u -= u.mean();
  v -= v.mean();
  const double spread = std::sqrt((u.square() + v.square()).mean() / 2) + 1e-12;
  u /= spread;
  v /= spread;
  Eigen::MatrixXd curves(u.size(), 6);
  curves << Eigen::VectorXd::Ones(u.size()), u, v, (u.square() + v.square()) / 2, (u.square() - v.square()) / 2, u * v;
  const Eigen::MatrixXd design = curves.leftCols(basis == Basis::hsh4 ? 4 : 6).transpose();
  // With no photos to spare, some curve always passes near them all.
  const auto spare = static_cast<double>(design.cols() - design.rows());
  return covariance_of(design).trace() * std::max(spare, 0.1) > kLargestVariance;
}

bool can_fix(Basis basis, const std::vector<Vector3>& lights) {
  // Past this, one level of noise in the photos is a hundred levels in a coefficient.
  constexpr double kLargestVariance = 1e4;
  return std::ssize(lights) >= term_count(basis) && !lie_on_one_curve(basis, lights) &&
         covariance_of(design_matrix(basis, lights)).diagonal().maxCoeff() < kLargestVariance;
}

std::string title_of(Basis basis) {
  return basis == Basis::ptm || basis == Basis::lptm ? "a PTM" : fmt::format("HSH with {} terms", term_count(basis));
}

std::string what_would_work(std::vector<Vector3> lights) {
  for (const Basis basis : {Basis::hsh9, Basis::ptm, Basis::hsh4}) {
    if (can_fix(basis, lights)) return fmt::format("{} would work (`basis` {})", title_of(basis), name_of(basis));
  }
  if (std::ssize(lights) < term_count(Basis::hsh4)) return "the smallest basis (`basis` hsh4) needs 4";
  lights.emplace_back(Vector3::UnitZ());
  for (const Basis basis : {Basis::ptm, Basis::hsh4}) {
    if (can_fix(basis, lights))
      return fmt::format(
          "no basis fits them as they are, but with one more light from straight ahead, `basis` {} would work",
          name_of(basis));
  }
  return "no basis fits them as they are; with lights on other sides and at other heights, `basis` hsh4 would work "
         "first";
}

}  // namespace

Eigen::VectorXd basis_at(Basis basis, const Vector3& light) {
  Eigen::VectorXd terms(term_count(Basis::hsh16));
  const auto fill = term_count(basis) == 6 ? light_basis<6, double> : light_basis<16, double>;
  fill(light.x(), light.y(), std::max(light.z(), 0.0), terms.data());
  return terms.head(term_count(basis));
}

Eigen::MatrixXd design_matrix(Basis basis, const std::vector<Vector3>& lights) {
  Eigen::MatrixXd design(term_count(basis), lights.size());
  for (Eigen::Index i = 0; i < design.cols(); ++i) design.col(i) = basis_at(basis, lights[i]);
  return design;
}

std::string fault_of_lights(Basis basis, const std::vector<Vector3>& lights) {
  if (can_fix(basis, lights)) return {};
  if (std::ssize(lights) < term_count(basis))
    return fmt::format("{} needs at least {} photos, and there are {}; {}", title_of(basis), term_count(basis),
                       lights.size(), what_would_work(lights));
  const bool has_more_terms = term_count(basis) > 6 && !lie_on_one_curve(Basis::ptm, lights);
  return fmt::format("the lights lie {} or too close together, which cannot fix {}; {}",
                     has_more_terms ? "in too few rings" : "in one ring, on one or two lines", title_of(basis),
                     what_would_work(lights));
}

Eigen::MatrixXd pseudo_inverse(Basis basis, const std::vector<Vector3>& lights) {
  if (const std::string fault = fault_of_lights(basis, lights); !fault.empty()) throw InputError(fault);
  const Eigen::MatrixXd design = design_matrix(basis, lights);
  return covariance_of(design) * design;
}

}  // namespace vestige::rti
