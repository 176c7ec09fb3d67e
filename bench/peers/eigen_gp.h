// The posterior mean of an RBF Gaussian process by Eigen's arrays and LLT.
#pragma once

#include <Eigen/Cholesky>

namespace vestige::bench {

struct GpProblem {
  const float* axes_m[3];  ///< The x, y and z of all points.
  int points;
  const float* values;  ///< At the first `samples` points.
  int samples;
  float length_m, noise;
};

template <class T>
void eigen_gp_means(const GpProblem& problem, float* means) {
  const int samples = problem.samples;
  Eigen::ArrayX3<T> points_m(problem.points, 3);
  for (int axis = 0; axis < 3; ++axis)
    points_m.col(axis) = Eigen::ArrayXf::Map(problem.axes_m[axis], problem.points).template cast<T>();
  const T exponent_per_m2 = T(-0.5) / (problem.length_m * problem.length_m);
  const auto covariances = [&](int of, int first, int count) {
    const auto square = [&](int axis) {
      return (points_m.col(axis).segment(first, count) - points_m(of, axis)).square();
    };
    // Denormal numbers would slow the factorisation down, so the exponent has the floor that ours has.
    return ((square(0) + square(1) + square(2)) * exponent_per_m2).max(T(-20.8)).exp().matrix();
  };
  thread_local Eigen::MatrixX<T> kernel;
  kernel.resize(samples, samples);
  for (int i = 0; i < samples; ++i) kernel.col(i).tail(samples - i) = covariances(i, i, samples - i);
  kernel.diagonal().array() += problem.noise * problem.noise;
  const Eigen::VectorX<T> weights = Eigen::LLT<Eigen::Ref<Eigen::MatrixX<T>>>(kernel).solve(
      Eigen::VectorXf::Map(problem.values, samples).template cast<T>());
  for (int i = 0; i < problem.points; ++i) means[i] = static_cast<float>(covariances(i, 0, samples).dot(weights));
}

}  // namespace vestige::bench
