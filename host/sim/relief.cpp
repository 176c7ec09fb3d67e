#include "host/sim/relief.h"

#include <algorithm>
#include <map>
#include <string_view>

namespace vestige::sim {
namespace {

using Stroke = std::vector<Vector2>;

/// In a box 1 high; its width is the largest x.
using Letter = std::vector<Stroke>;

Stroke arc(const Vector2& center, const Vector2& radii, double from_deg, double to_deg) {
  constexpr int kSteps = 24;
  Stroke points;
  for (int i = 0; i <= kSteps; ++i) {
    const double angle_rad = radians(from_deg + (to_deg - from_deg) * i / kSteps);
    points.emplace_back(center + radii.cwiseProduct(Vector2(std::cos(angle_rad), std::sin(angle_rad))));
  }
  return points;
}

const Letter& letter_of(char character) {
  const Stroke stem = {{0, 0}, {0, 1}};
  const Stroke round = arc({0.45, 0.5}, {0.45, 0.5}, 0, 360);
  const Stroke upper_bowl = arc({0, 0.76}, {0.48, 0.24}, -90, 90);
  static const std::map<char, Letter> kLetters = {
      {'A', {{{0, 0}, {0.38, 1}, {0.76, 0}}, {{0.14, 0.36}, {0.62, 0.36}}}},
      {'B', {stem, upper_bowl, arc({0, 0.26}, {0.56, 0.26}, -90, 90)}},
      {'C', {arc({0.46, 0.5}, {0.46, 0.5}, 50, 310)}},
      {'D', {stem, arc({0, 0.5}, {0.74, 0.5}, -90, 90)}},
      {'E', {{{0.5, 1}, {0, 1}, {0, 0}, {0.52, 0}}, {{0, 0.52}, {0.42, 0.52}}}},
      {'L', {{{0, 1}, {0, 0}, {0.5, 0}}}},
      {'M', {{{0, 0}, {0.12, 1}, {0.5, 0.05}, {0.88, 1}, {1, 0}}}},
      {'O', {round}},
      {'Q', {round, {{0.5, 0.15}, {0.95, -0.15}}}},
      {'R', {stem, upper_bowl, {{0.15, 0.52}, {0.62, 0}}}},
      {'T', {{{0, 1}, {0.7, 1}}, {{0.35, 1}, {0.35, 0}}}},
      {'V', {{{0, 1}, {0.38, 0}, {0.76, 1}}}},
      {'X', {{{0, 0}, {0.66, 1}}, {{0, 1}, {0.66, 0}}}},
      {' ', {{{0.1, 0.5}, {0.11, 0.5}}}}};  // Words are parted by a point, as the Romans did.
  return kLetters.at(character);
}

struct Cut {
  Vector2 from_m, to_m;
};

void add_line(std::string_view text, double baseline_m, std::vector<Cut>& cuts) {
  constexpr double kLetterM = 0.115;
  constexpr double kGap = 0.34;
  const std::size_t first = cuts.size();
  double pen = 0;
  for (const char character : text) {
    double width = 0;
    for (const Stroke& stroke : letter_of(character)) {
      for (std::size_t i = 1; i < stroke.size(); ++i) {
        cuts.push_back({(stroke[i - 1] + Vector2(pen, 0)) * kLetterM, (stroke[i] + Vector2(pen, 0)) * kLetterM});
        width = std::max({width, stroke[i - 1].x(), stroke[i].x()});
      }
    }
    pen += width + kGap;
  }
  const Vector2 shift_m(-(pen - kGap) * kLetterM / 2, baseline_m);
  for (std::size_t i = first; i < cuts.size(); ++i) cuts[i] = {cuts[i].from_m + shift_m, cuts[i].to_m + shift_m};
}

/// A V-shaped groove, 3 mm deep. The words say: what light hides, shadow teaches.
double inscription_m(const Vector2& at_m) {
  constexpr double kHalfWidthM = 0.011;
  constexpr double kDepthM = 0.003;
  static const std::vector<Cut> kCuts = [] {
    std::vector<Cut> cuts;
    add_line("QVOD LVX CELAT", -0.26, cuts);
    add_line("VMBRA DOCET", -0.47, cuts);
    return cuts;
  }();
  if (at_m.y() > -0.12 || at_m.y() < -0.5) return 0;
  double nearest_m = kHalfWidthM;
  for (const auto& [from_m, to_m] : kCuts) {
    const Vector2 span_m = to_m - from_m;
    const double along = std::clamp((at_m - from_m).dot(span_m) / span_m.squaredNorm(), 0.0, 1.0);
    nearest_m = std::min(nearest_m, (at_m - from_m - along * span_m).norm());
  }
  return kDepthM * (nearest_m / kHalfWidthM - 1);
}

/// 1 at 0, falling smoothly to nothing at -1 and 1.
double bump(double x) { return std::abs(x) < 1 ? (1 - x * x) * (1 - x * x) : 0; }

double rosette_m(const Vector2& offset_m, double radius_m, int petals) {
  const double r = offset_m.norm() / radius_m;
  const double across = std::abs(std::cos(petals * std::atan2(offset_m.y(), offset_m.x()) / 2));
  const double petal = bump((r / (0.6 + 0.3 * std::sqrt(across)) - 0.6) / 0.4) * std::sqrt(across + 0.02) *
                       (1 - 0.3 * bump((1 - across) / 0.05));
  return radius_m * (0.12 * bump(r / 0.24) + 0.09 * petal + 0.05 * bump((r - 1.05) / 0.1));
}

double sun_m(const Vector2& offset_m) {
  const double r_m = offset_m.norm();
  const double angle_rad = std::atan2(offset_m.y(), offset_m.x()) + 0.05 * std::sin(55 * r_m);
  const double ray = bump((1 - std::cos(16 * angle_rad)) / std::max(1e-6, 2.2 * (0.3 - r_m) / 0.16));
  return 0.035 * bump(r_m / 0.135) + 0.008 * bump((r_m - 0.135) / 0.016) + 0.011 * ray * bump((r_m - 0.215) / 0.085);
}

/// A roll, then a row of beads.
double frame_m(const Vector2& at_m, const Vector2& to_edges_m) {
  constexpr double kBeadM = 0.05;
  const double inset_m = to_edges_m.minCoeff();
  const double along_m = to_edges_m.x() < to_edges_m.y() ? at_m.y() : at_m.x();
  return 0.022 * bump((inset_m - 0.05) / 0.042) +
         0.012 * bump(std::hypot(inset_m - 0.125, std::remainder(along_m, kBeadM)) / 0.024);
}

}  // namespace

double relief_height_m(const Vector2& at_m) {
  constexpr double kSlabM = 0.04;
  const Vector2 to_edges_m = Vector2(kReliefWidthM, kReliefHeightM) / 2 - at_m.cwiseAbs();
  const double slab_m = kSlabM * std::min(1.0, to_edges_m.minCoeff() / 0.012);
  const double ledge_m =
      0.006 * bump((at_m.y() + 0.075) / 0.014) * std::clamp((to_edges_m.x() - 0.18) / 0.02, 0.0, 1.0);
  return slab_m + frame_m(at_m, to_edges_m) + ledge_m + sun_m(at_m - Vector2(0, 0.245)) +
         rosette_m(Vector2(std::abs(at_m.x()) - 0.56, at_m.y() - 0.245), 0.19, 8) + inscription_m(at_m);
}

}  // namespace vestige::sim
