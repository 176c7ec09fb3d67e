#include "host/rti/mirror_ball.h"

#include "host/rti/outline.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

/// The same cut of up to 24 photos from all over the stack.
std::vector<Window> cut_some(const PhotoStack& photos, const Window& empty) {
  PhotoStack some = photos;
  some.count = std::min<std::size_t>(photos.count, 24);
  some.open = [&](std::size_t i) { return photos.open(i * photos.count / some.count); };
  std::vector<Window> windows(some.count);
  some.read_each([&](std::size_t i, RowReader& rows) { windows[i] = fill_window(rows, empty); });
  return windows;
}

Ball ball_of(const Circle& circle, const Window& window) {
  return {window.pixel_of(circle.center), circle.radius * window.factor};
}

/// The values that touch `start` and are at least `level`.
std::vector<Eigen::Vector2i> spot_at(Eigen::ArrayXXf& values, const Eigen::Vector2i& start, float level) {
  std::vector<Eigen::Vector2i> spot = {start};
  values(start.x(), start.y()) = -1;
  for (std::size_t next = 0; next < spot.size(); ++next) {
    for (int neighbour = 0; neighbour < 9; ++neighbour) {
      const Eigen::Vector2i at = spot[next] + Eigen::Vector2i(neighbour % 3 - 1, neighbour / 3 - 1);
      if (at.minCoeff() < 0 || at.x() >= values.rows() || at.y() >= values.cols() || values(at.x(), at.y()) < level)
        continue;
      values(at.x(), at.y()) = -1;
      spot.push_back(at);
    }
  }
  return spot;
}

/// The median along one axis, with each value spread over its own width.
double middle_of(const std::vector<Eigen::Vector2i>& spot, int axis) {
  std::vector<int> places(spot.size());
  std::ranges::transform(spot, places.begin(), [&](const Eigen::Vector2i& at) { return at[axis]; });
  const int middle = kernels::median(places);
  const auto before = static_cast<double>(std::ranges::count_if(places, [&](int place) { return place < middle; }));
  return middle - 0.5 +
         (static_cast<double>(places.size()) / 2 - before) / static_cast<double>(std::ranges::count(places, middle));
}

/// Weighted by how far each value stands above `level`. The spot's places count from `corner`.
Vector2 centroid_of(const std::vector<Eigen::Vector2i>& spot, const Eigen::ArrayXXf& values,
                    const Eigen::Vector2i& corner, float level) {
  Vector3 sum = Vector3::Zero();
  for (const Eigen::Vector2i& at : spot)
    sum += (values(corner.x() + at.x(), corner.y() + at.y()) - level + 1e-6) * at.cast<double>().homogeneous().eval();
  return sum.hnormalized();
}

/// From 0 to 1: how many photos have a highlight in the circle, and how much it moves.
double gloss_of(const Ball& ball, const std::vector<Window>& windows) {
  std::vector<Vector2> places;
  for (const Window& window : windows) {
    const auto highlight = find_highlight(window, ball);
    if (highlight && highlight->is_clean) places.emplace_back((highlight->center_px - ball.center_px) / ball.radius_px);
  }
  double likely = 0;
  for (const Vector2& place : places) {
    const auto alike =
        std::ranges::count_if(places, [&](const Vector2& other) { return (other - place).norm() < 0.04; });
    // A lamp in front of the target shows within 0.71 of the radius.
    if (place.norm() < 0.78) likely += 1 / std::sqrt(static_cast<double>(alike));
  }
  return likely / static_cast<double>(windows.size());
}

}  // namespace

std::optional<Ball> find_ball(const PhotoStack& photos) {
  constexpr int kSearchSide = 900;
  constexpr double kLeastSupport = 0.2;
  constexpr double kLeastGloss = 0.62;
  const int factor = kernels::divide_up(std::max(photos.shape.width, photos.shape.height), kSearchSide);
  const std::vector<Window> whole = cut_some(photos, Window(box_of(photos.shape), factor, photos.shape));
  const std::vector<Circle> circles = EdgeMap(whole).find_circles();
  std::vector<double> scores(circles.size());
  kernels::parallel_each(circles.size(), [&](std::size_t i) {
    const double gloss = circles[i].support < kLeastSupport ? 0 : gloss_of(ball_of(circles[i], whole.front()), whole);
    scores[i] = gloss < kLeastGloss ? 0 : gloss * circles[i].support;
  });
  const auto best = std::ranges::max_element(scores);
  if (best == scores.end() || *best == 0) return std::nullopt;

  Ball rough = ball_of(circles[best - scores.begin()], whole.front());
  const Window close = window_about(rough, photos.shape);
  if (close.factor >= factor) return rough;
  const Circle guess{(rough.center_px - close.pixel_of({0, 0})) / close.factor, rough.radius_px / close.factor};
  return ball_of(EdgeMap(cut_some(photos, close)).refine(guess, 1.5 * factor / close.factor), close);
}

Window window_about(const Ball& ball, ImageShape photo) {
  constexpr double kLargestRadius = 450;
  return {square_about(ball.center_px, 2.2 * ball.radius_px + 8), static_cast<int>(ball.radius_px / kLargestRadius) + 1,
          photo};
}

std::optional<Highlight> find_highlight(const Window& window, const Ball& ball) {
  constexpr float kLeastContrast = 0.12f;
  constexpr double kLargestShare = 0.08;
  constexpr std::size_t kFewValues = 80;
  const Vector2 center = (ball.center_px - window.pixel_of({0, 0})) / window.factor;
  const double radius = ball.radius_px / window.factor;
  const PixelBox box =
      square_about(center, 2 * radius + 1)
          .intersection({Eigen::Vector2i::Zero(), Eigen::Vector2i(window.values.rows(), window.values.cols())});
  if (box.sizes().minCoeff() < 3) return std::nullopt;
  Eigen::ArrayXXf values = window.values.block(box.min().x(), box.min().y(), box.sizes().x(), box.sizes().y());
  std::vector<float> some;
  for (int y = 0; y < values.cols(); ++y) {
    for (int x = 0; x < values.rows(); ++x) {
      if ((Vector2(x, y) + box.min().cast<double>() - center).squaredNorm() > 0.9 * radius * radius)
        values(x, y) = 0;
      else if ((x + 2 * y) % 5 == 0)
        some.push_back(values(x, y));
    }
  }
  const float usual = kernels::median(std::move(some));
  const float peak = values.maxCoeff();
  if (peak - usual < kLeastContrast) return std::nullopt;

  // A clipped highlight is the largest spot at the top; streaks and other reflections are dimmer, or smaller.
  const float level = peak > 0.97f ? 0.97f * peak : usual + 0.75f * (peak - usual);
  const float glow_level = (peak + usual) / 2;
  const auto glow = static_cast<double>((values >= glow_level).count());
  Eigen::ArrayXXf untouched = values;
  std::vector<Eigen::Vector2i> largest;
  for (int y = 0; y < values.cols(); ++y) {
    for (int x = 0; x < values.rows(); ++x) {
      if (values(x, y) < level) continue;
      if (auto spot = spot_at(values, {x, y}, level); spot.size() > largest.size()) largest = std::move(spot);
    }
  }
  const double area = std::numbers::pi * radius * radius;
  if (largest.empty() || static_cast<double>(largest.size()) > kLargestShare * area || glow > 3 * kLargestShare * area)
    return std::nullopt;
  const std::vector<Eigen::Vector2i> own_glow = spot_at(untouched, largest.front(), glow_level);
  // A spot of a few values has no streak to fear, and its dimmer rim places it more finely.
  const Vector2 middle = own_glow.size() < kFewValues ? centroid_of(own_glow, window.values, box.min(), glow_level)
                                                      : Vector2(middle_of(largest, 0), middle_of(largest, 1));
  const bool is_clean = kLargestShare * area > glow && static_cast<double>(own_glow.size()) > 0.55 * glow;
  return Highlight{window.pixel_of(box.min().cast<double>() + middle), is_clean};
}

Vector3 light_of(const Vector2& highlight_px, const Ball& ball, ImageShape photo, std::optional<double> focal_px) {
  const double focal = focal_px.value_or(1e4 * std::max(photo.width, photo.height));
  const auto ray = [&](const Vector2& pixel) {
    return Vector3(pixel.x() - (photo.width - 1) / 2.0, (photo.height - 1) / 2.0 - pixel.y(), -focal).normalized();
  };
  // The ball is put at distance 1. Off the axis its outline is an ellipse, and the circle has the mean of its radii.
  const Vector3 center = ray(ball.center_px);
  const double radius = std::sin(std::atan(ball.radius_px / focal * std::pow(-center.z(), 1.5)));
  const Vector3 view = ray(highlight_px);
  const Vector3 aside = (view * view.dot(center) - center) / radius;
  const Vector3 normal = (aside - view * std::sqrt(std::max(1 - aside.squaredNorm(), 0.0))).normalized();
  return view - 2 * view.dot(normal) * normal;
}

}  // namespace vestige::rti
