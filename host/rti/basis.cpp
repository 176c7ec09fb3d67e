#include "host/rti/basis.h"

#include <fmt/core.h>

#include <Eigen/Cholesky>

#include "host/rti/color.h"
#include "vestige/error.h"

namespace vestige::rti {
namespace {

Eigen::MatrixXd design_matrix(Basis basis, const std::vector<Vector3>& lights) {
  Eigen::MatrixXd design(term_count(basis), lights.size());
  for (Eigen::Index i = 0; i < design.cols(); ++i) design.col(i) = basis_at(basis, lights[i]);
  return design;
}

}  // namespace

int term_count(Basis /*basis*/) { return 6; }

Eigen::VectorXd basis_at(Basis /*basis*/, const Vector3& light) {
  const double u = light.x();
  const double v = light.y();
  return Eigen::Vector<double, 6>(u * u, v * v, u * v, u, v, 1);
}

std::string fault_of_lights(Basis basis, const std::vector<Vector3>& lights) {
  // Past this, one level of noise in the photos is a hundred levels in a coefficient.
  constexpr double kLargestVariance = 1e4;
  const int terms = term_count(basis);
  if (std::ssize(lights) < terms)
    return fmt::format("a PTM needs at least {} photos, and there are {}", terms, lights.size());
  const Eigen::MatrixXd design = design_matrix(basis, lights);
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(terms, terms);
  const Eigen::MatrixXd covariance = (design * design.transpose() + 1e-9 * identity).llt().solve(identity);
  if (covariance.diagonal().maxCoeff() < kLargestVariance) return {};
  return "the lights lie in one ring, on one or two lines or too close together, which cannot fix a PTM; add some at "
         "other heights";
}

std::vector<double> pseudo_inverse(Basis basis, const std::vector<Vector3>& lights) {
  if (const std::string fault = fault_of_lights(basis, lights); !fault.empty()) throw InputError(fault);
  const Eigen::MatrixXd design = design_matrix(basis, lights);
  const Eigen::MatrixXd photos_by_terms = (design * design.transpose()).llt().solve(design).transpose();
  return {photos_by_terms.data(), photos_by_terms.data() + photos_by_terms.size()};
}

Image render(const Relightable& image, const Vector3& light) {
  const Eigen::VectorXd weights = basis_at(image.basis, light.normalized());
  Image lit(image.shape());
  for (std::size_t i = 0; i < lit.bytes.size(); ++i) {
    double level = 0;
    for (Eigen::Index k = 0; k < weights.size(); ++k) {
      const RelightableTerm& term = image.terms[k];
      level += weights[k] * term.scale * (term.bytes.bytes[i] - term.bias);
    }
    lit.bytes[i] = to_byte(level);
  }
  return lit;
}

}  // namespace vestige::rti
