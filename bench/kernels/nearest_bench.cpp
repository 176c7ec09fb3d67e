// Two clouds of 100,000 points on a wavy surface: building one index, and one GICP linearisation.
#include <span>

#include "bench/kernels/rows.h"
#include "tests/reference/nearest.h"
#include "tests/support/random.h"

namespace vestige::bench {
namespace {

using namespace kernels;

constexpr std::size_t kPoints = 100000;
constexpr Linearization kAt{.translation_m = {0.05f, 0.02f, 0.03f}, .max_distance_m = 0.5f, .robust_scale_m = 0.1f};

/// The textbook k-d tree, with leaves of up to 12 points.
class KdTree {
 public:
  explicit KdTree(const Points& points) {
    for (std::size_t i = 0; i < points.size(); ++i) entries_.push_back({points[i], static_cast<int>(i)});
    build(entries_);
  }

  [[nodiscard]] int nearest(reference::Vector3<float> query, float reach_m) const {
    std::pair best{reach_m * reach_m, -1};
    search(entries_, query, best);
    return best.second;
  }

 private:
  static constexpr std::size_t kLeaf = 12;
  struct Entry {
    reference::Vector3<float> point;
    int index;
    int axis = 0;
  };

  static void build(std::span<Entry> part) {
    if (part.size() <= kLeaf) return;
    std::array<float, 3> extent{};
    for (int axis = 0; axis < 3; ++axis) {
      const auto [low, high] = std::ranges::minmax(part, {}, [axis](const Entry& e) { return e.point[axis]; });
      extent[axis] = high.point[axis] - low.point[axis];
    }
    const auto axis = static_cast<int>(std::ranges::max_element(extent) - extent.begin());
    const std::size_t middle = part.size() / 2;
    std::ranges::nth_element(part, part.begin() + middle, {}, [axis](const Entry& e) { return e.point[axis]; });
    part[middle].axis = axis;
    build(part.first(middle));
    build(part.subspan(middle + 1));
  }

  static void search(std::span<const Entry> part, reference::Vector3<float> query, std::pair<float, int>& best) {
    const std::size_t middle = part.size() / 2;
    for (const Entry& entry : part.size() <= kLeaf ? part : part.subspan(middle, 1)) {
      const float squared_m2 = (entry.point - query).squared_norm();
      if (squared_m2 < best.first) best = {squared_m2, entry.index};
    }
    if (part.size() <= kLeaf) return;
    const float past_m = query[part[middle].axis] - part[middle].point[part[middle].axis];
    search(past_m < 0 ? part.first(middle) : part.subspan(middle + 1), query, best);
    if (past_m * past_m < best.first) search(past_m < 0 ? part.subspan(middle + 1) : part.first(middle), query, best);
  }

  std::vector<Entry> entries_;
};

/// Row by row, as a scanner gives them.
Points wavy_surface(unsigned seed) {
  test::Random random(seed);
  Points points;
  for (std::size_t i = 0; i < kPoints; ++i) {
    const std::size_t row = i / 400;
    const float x = 0.1f * static_cast<float>(i % 400) + random.uniform(0, 0.1f);
    const float y = 0.1f * static_cast<float>(row) + random.uniform(0, 0.1f);
    points.push_back({x, y, std::sin(x) * std::cos(y)});
  }
  return points;
}

std::unique_ptr<PointIndex> with_normals(const Backend& backend, const Points& points) {
  auto index = backend.point_index(points);
  index->estimate_normals(16, {0, 0, 99});
  return index;
}

void build_scalar(benchmark::State& state) {
  const Points points = wavy_surface(1);
  measure(state, kPoints, [&] { benchmark::DoNotOptimize(KdTree(points)); });
}

void build_ours(benchmark::State& state, const Backend& backend) {
  const Points points = wavy_surface(1);
  measure(state, kPoints, [&] { benchmark::DoNotOptimize(backend.point_index(points)); });
}

void linearize_scalar(benchmark::State& state) {
  const Points target = wavy_surface(1);
  const Points source = wavy_surface(2);
  const Points target_normals = with_normals(cpu_backend(), target)->normals();
  const Points source_normals = with_normals(cpu_backend(), source)->normals();
  const KdTree tree(target);
  const auto find = [&](reference::Vector3<float> point) { return tree.nearest(point, kAt.max_distance_m); };
  measure(state, kPoints, [&] {
    benchmark::DoNotOptimize(reference::linearize<float>(source, source_normals, target, target_normals, kAt, find));
  });
}

void linearize_ours(benchmark::State& state, const Backend& backend) {
  const auto target = with_normals(backend, wavy_surface(1));
  const auto source = with_normals(backend, wavy_surface(2));
  measure(state, kPoints, [&] { benchmark::DoNotOptimize(target->linearize(*source, kAt)); });
}

}  // namespace

void add_nearest() {
  add_rows("nearest_build", build_scalar, build_ours);
  add_rows("nearest_linearize", linearize_scalar, linearize_ours);
}

}  // namespace vestige::bench
