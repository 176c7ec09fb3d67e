#include "host/rti/align_search.h"

#include <algorithm>
#include <numeric>
#include <unsupported/Eigen/FFT>

#include "host/rti/lights.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

/// How many standard deviations a peak stands above the other shifts. Chance gives up to about 5.
constexpr double kClearPeak = 6;

/// A size with some room to spare that the FFT takes quickly.
Eigen::Index fft_size(Eigen::Index least) {
  for (Eigen::Index size = least + least / 10 + 1;; ++size) {
    Eigen::Index rest = size;
    for (const int prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1 && size % 4 == 0) return size;
  }
}

/// The forward transform. Applied to a conjugate, it is the inverse.
Eigen::ArrayXXcf transformed(Eigen::ArrayXXcf values) {
  thread_local Eigen::FFT<float> fft;
  for (int axis = 0; axis < 2; ++axis) {
    Eigen::ArrayXXcf done(values.rows(), values.cols());
    for (Eigen::Index i = 0; i < values.cols(); ++i) fft.fwd(&done(0, i), &values(0, i), values.rows());
    values = done.transpose();
  }
  return values;
}

/// Where a parabola through three values a step apart is highest, from the middle one.
double summit(double before, double middle, double after) {
  const double bend = 2 * middle - before - after;
  return bend > 0 ? std::clamp((after - before) / (2 * bend), -0.5, 0.5) : 0;
}

struct Peak {
  Vector2 shift = Vector2::Zero();
  double height = 0;
  double clearness = 0;
};

Peak peak_of(const Eigen::ArrayXXf& correlation) {
  const auto at = [&](Eigen::Index x, Eigen::Index y) {
    return correlation((x + correlation.rows()) % correlation.rows(), (y + correlation.cols()) % correlation.cols());
  };
  Peak peak;
  for (Eigen::Index y = -correlation.cols() / 4; y <= correlation.cols() / 4; ++y) {
    for (Eigen::Index x = -correlation.rows() / 4; x <= correlation.rows() / 4; ++x) {
      if (at(x, y) <= peak.height) continue;
      peak.height = at(x, y);
      peak.shift = Vector2(x, y) +
                   Vector2(summit(at(x - 1, y), at(x, y), at(x + 1, y)), summit(at(x, y - 1), at(x, y), at(x, y + 1)));
    }
  }
  peak.clearness = peak.height / (std::sqrt(correlation.square().mean()) + 1e-20);
  return peak;
}

class Search {
 public:
  Search(const DetailImages& details, const GridInSet& where) : details_(details), grid_(where.grid), set_(where.set) {}

  [[nodiscard]] Eigen::ArrayXXf view(std::size_t photo, const Homography& photo_from_common) const {
    return details_.even_views(set_, photo, grid_, {photo_from_common})[0];
  }

  /// Moves `photo_from_common` to where the photo looks most like `reference`, and returns how clear that place is.
  double match(std::size_t photo, const Eigen::ArrayXXf& reference, Homography& photo_from_common) const {
    constexpr int kTurns = 8;
    const Eigen::ArrayXXcf reference_spectrum = spectrum(reference, Eigen::ArrayXXf::Zero(grid_.columns, grid_.rows));
    std::array<Peak, kTurns> peaks;
    std::vector<Homography> turned(kTurns);
    for (int step = 0; step < kTurns; ++step) turned[step] = photo_from_common * turn(step);
    const std::vector<Eigen::ArrayXXf> views = details_.even_views(set_, photo, grid_, turned);
    // Two real images go through one complex transform.
    kernels::parallel_each(kTurns / 2, [&](std::size_t pair) {
      const Eigen::ArrayXXcf both = spectrum(views[2 * pair], views[2 * pair + 1]);
      const Eigen::ArrayXXcf correlation = transformed(both.conjugate() * reference_spectrum);
      peaks[2 * pair] = peak_of(correlation.real());
      peaks[2 * pair + 1] = peak_of(-correlation.imag());
    });
    const auto* best = std::ranges::max_element(peaks, {}, &Peak::height);
    if (best->height <= 0) return 0;
    auto steps = static_cast<double>(best - peaks.data());
    if (best != &peaks.front() && best != &peaks.back()) steps += summit(best[-1].height, best->height, best[1].height);
    photo_from_common = photo_from_common * turn(steps) * scaling(best->shift * grid_.factor);
    return best->clearness;
  }

 private:
  /// Step 4 is no turn. From one step to the next, the middle of the grid's longer side moves by two points.
  [[nodiscard]] Homography turn(double step) const {
    const double step_rad = std::min(0.03, 4.0 / static_cast<double>(std::max(grid_.columns, grid_.rows)));
    return scaling(grid_.center_px()) * Eigen::Isometry2d(Eigen::Rotation2Dd((step - 4) * step_rad)).matrix() *
           scaling(-grid_.center_px());
  }

  [[nodiscard]] Eigen::ArrayXXcf spectrum(const Eigen::ArrayXXf& real, const Eigen::ArrayXXf& imaginary) const {
    Eigen::ArrayXXcf padded = Eigen::ArrayXXcf::Zero(fft_size(grid_.columns), fft_size(grid_.rows));
    padded.topLeftCorner(grid_.columns, grid_.rows).real() = real;
    padded.topLeftCorner(grid_.columns, grid_.rows).imag() = imaginary;
    return transformed(std::move(padded));
  }

  const DetailImages& details_;
  PointGrid grid_;
  std::size_t set_;
};

/// The most frontal photo that its neighbour agrees with: the very first might be a misfire.
std::size_t choose_seed(const Search& search, const std::vector<Vector3>& lights,
                        const std::vector<Homography>& guesses) {
  std::vector<std::size_t> order(lights.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return -lights[i].z(); });
  for (const std::size_t seed : order) {
    const std::size_t neighbour = by_nearness(lights, seed).front();
    Homography moved = guesses[neighbour];
    if (search.match(neighbour, search.view(seed, guesses[seed]), moved) > kClearPeak) return seed;
  }
  return order.front();
}

}  // namespace

void search_warps(const DetailImages& details, const GridInSet& where, const std::vector<Vector3>& lights,
                  Eigen::ArrayX<bool> is_placed, std::vector<Homography>& photo_from_common) {
  constexpr int kReferences = 4;
  const Search search(details, where);
  if (is_placed.all()) return;
  if (!is_placed.any()) is_placed[static_cast<Eigen::Index>(choose_seed(search, lights, photo_from_common))] = true;
  std::vector<Eigen::ArrayXXf> placed(lights.size());
  for (std::size_t i = 0; i < placed.size(); ++i) {
    if (is_placed[static_cast<Eigen::Index>(i)]) placed[i] = search.view(i, photo_from_common[i]);
  }

  const std::vector<std::size_t> waiting =
      by_nearness(lights, std::find(is_placed.begin(), is_placed.end(), true) - is_placed.begin());
  for (const bool last_try : {false, true}) {
    for (const std::size_t photo : waiting) {
      if (placed[photo].size() > 0) continue;
      Eigen::ArrayXXf reference = Eigen::ArrayXXf::Zero(where.grid.columns, where.grid.rows);
      int used = 0;
      for (const std::size_t other : by_nearness(lights, photo)) {
        if (placed[other].size() == 0) continue;
        reference += placed[other] / static_cast<float>(used + 2);
        if (++used == kReferences) break;
      }
      Homography moved = photo_from_common[photo];
      const bool clear = search.match(photo, reference, moved) > kClearPeak;
      if (clear || last_try) photo_from_common[photo] = moved;
      if (clear) placed[photo] = search.view(photo, moved);
    }
  }
}

}  // namespace vestige::rti
