#include "host/rti/align.h"

#include "host/rti/align_level.h"
#include "host/rti/align_search.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/types.h"
#include "vestige/error.h"

namespace vestige::rti {
namespace {

/// What a photo must reach not to be taken for a stranger, which correlates by chance: more so on fewer points.
float least_agreement(Eigen::Index points) { return std::max(0.07f, 8 / std::sqrt(static_cast<float>(points))); }

/// The points at which one level compares the photos. Many photos get fewer, which bounds memory.
double points_per_level(std::size_t photos) { return std::clamp(8e6 / static_cast<double>(photos), 2e4, 17e4); }

PointGrid grid_over(const PixelBox& box, int factor) {
  return {box.min().cast<double>().array() + (factor - 1) / 2.0, factor, box.sizes().x() / factor,
          box.sizes().y() / factor};
}

PixelBox grown(const PixelBox& box, const Eigen::Array2i& margin_px) {
  return {box.min().array() - margin_px, box.max().array() + margin_px};
}

/// The state of an alignment from level to level.
struct Progress {
  const PhotoStack& photos;
  const LightModel& lighting;
  const kernels::Backend& backend;
  PixelBox frame;
  std::vector<Homography> photo_from_common;
  Eigen::ArrayX<bool> is_aligned;
  int factor = 1;  ///< Of the finest level that had something to say.
};

/// From fine to coarse: one resolution for small photos, and otherwise two.
std::vector<GridInSet> whole_grids(const PixelBox& frame, int factor) {
  constexpr int kLeastCoarseSide = 96;
  std::vector<GridInSet> pyramid = {{grid_over(frame, factor), 0}};
  if (frame.sizes().maxCoeff() / (2 * factor) >= kLeastCoarseSide && frame.sizes().minCoeff() >= 32 * factor)
    pyramid.push_back({grid_over(frame, 2 * factor), 1});
  return pyramid;
}

DetailImages read_whole(const Progress& progress, std::size_t resolutions) {
  const PhotoStack& photos = progress.photos;
  std::vector<Window> windows(resolutions * photos.count);
  photos.read_each([&](std::size_t i, RowReader& rows) {
    windows[i] =
        fill_window(rows, Window(grown(progress.frame, progress.frame.sizes() / 6), progress.factor, photos.shape));
    if (resolutions > 1) windows[photos.count + i] = windows[i].halved();
  });
  return {windows, photos.count, progress.lighting.linear, progress.backend};
}

/// Looks at the whole frame, and returns where to look closer.
std::vector<Vector2> align_whole(Progress& progress) {
  constexpr int kSpotsAcross = 4;
  const std::vector<GridInSet> pyramid = whole_grids(progress.frame, progress.factor);
  const DetailImages details = read_whole(progress, pyramid.size());
  const GridInSet& fine = pyramid.front();
  const GridInSet& coarse = pyramid.back();
  const auto level_of = [&](const GridInSet& grid) {
    return AlignLevel(details, {grid}, progress.lighting.lights, progress.frame);
  };
  const float least = least_agreement(fine.grid.size());
  const std::vector<Homography> guesses = progress.photo_from_common;
  std::vector<Homography>& warps = progress.photo_from_common;

  // Coarse detail is mostly shadows, which mislead. So it gets no say where the fine detail lines up already.
  const Eigen::ArrayXf as_guessed = level_of(fine).probe(guesses);
  const Eigen::ArrayX<bool> lines_up = as_guessed >= std::max(0.25f, 2 * least);
  const bool guesses_hold = 2 * lines_up.count() > lines_up.size();
  search_warps(details, coarse, progress.lighting.lights, guesses_hold ? lines_up : progress.is_aligned, warps);
  if (!guesses_hold && pyramid.size() > 1)
    progress.is_aligned = level_of(coarse).refine(warps, false) >= least_agreement(coarse.grid.size());
  AlignLevel level = level_of(fine);
  const Eigen::ArrayXf refined = level.refine(warps, progress.factor == 1);
  progress.is_aligned = progress.is_aligned || refined >= least;
  for (Eigen::Index i = 0; guesses_hold && i < refined.size(); ++i) {
    if (lines_up[i] || as_guessed[i] < least || refined[i] > as_guessed[i] + 2 * least) continue;
    warps[i] = guesses[i];
    progress.is_aligned[i] = true;
  }
  return level.best_spots_px(kSpotsAcross);
}

DetailImages read_spots(const Progress& progress, const std::vector<GridInSet>& grids, int side) {
  const PhotoStack& photos = progress.photos;
  std::vector<Window> all(grids.size() * photos.count);
  photos.read_each([&](std::size_t i, RowReader& rows) {
    std::vector<Window> windows;
    for (const auto& [grid, set] : grids) {
      const double side_px = (1.1 * side + 16) * grid.factor + progress.factor;
      windows.emplace_back(square_about(apply(progress.photo_from_common[i], grid.center_px()), side_px), grid.factor,
                           photos.shape);
    }
    fill_windows(rows, windows);
    for (std::size_t k = 0; k < grids.size(); ++k) all[k * photos.count + i] = std::move(windows[k]);
  });
  return {all, photos.count, progress.lighting.linear, progress.backend};
}

/// Goes down to single pixels, in squares about `spots_px`.
void align_spots(Progress& progress, const std::vector<Vector2>& spots_px) {
  const PhotoStack& photos = progress.photos;
  const int side =
      std::min(64, static_cast<int>(std::sqrt(points_per_level(photos.count) / static_cast<double>(spots_px.size()))));
  std::vector<GridInSet> grids;
  for (int factor = progress.factor; factor > 1;) {
    factor = kernels::divide_up(factor, 3);
    for (const Vector2& spot_px : spots_px) {
      const Eigen::Array2d half_px = (progress.frame.sizes().cast<double>().array() / 2).min(side * factor / 2.0);
      const Vector2 center_px = spot_px.array()
                                    .max(progress.frame.min().cast<double>().array() + half_px)
                                    .min(progress.frame.max().cast<double>().array() - half_px);
      grids.push_back(
          {grid_over(square_about(center_px, side * factor - 1).intersection(progress.frame), factor), grids.size()});
    }
  }
  const DetailImages details = read_spots(progress, grids, side);
  for (std::size_t first = 0; first < grids.size(); first += spots_px.size()) {
    const GridInSet* own = &grids[first];
    AlignLevel level(details, {own, own + spots_px.size()}, progress.lighting.lights, progress.frame);
    std::vector<Homography> refined = progress.photo_from_common;
    const Eigen::ArrayXf agreement = level.refine(refined, own->grid.factor == 1);
    const float least = least_agreement(own->grid.size() * std::ssize(spots_px));
    // Where single pixels show only noise, the coarser answer stands.
    if (2 * (agreement >= 3 * least).count() < agreement.size()) return;
    progress.factor = own->grid.factor;
    for (Eigen::Index i = 0; i < agreement.size(); ++i) {
      if (agreement[i] >= 2 * least) progress.photo_from_common[i] = refined[i];
    }
  }
}

/// Entry by entry, about the middle of the frame.
Homography median_warp(const std::vector<std::optional<Homography>>& warps, const PixelBox& frame) {
  const Homography centred = scaling(frame.cast<double>().center());
  std::array<std::vector<double>, 9> entries;
  for (const auto& warp : warps) {
    if (!warp) continue;
    const Homography about_middle = centred.inverse() * *warp * centred;
    for (int k = 0; k < 9; ++k) entries.at(k).push_back(about_middle(k) / about_middle(2, 2));
  }
  Homography typical;
  for (int k = 0; k < 9; ++k) typical(k) = kernels::median(entries.at(k));
  return centred * typical * centred.inverse();
}

/// Shadows alone can make a photo seem to move by about a pixel, or by more among few, and resampling blurs. So where
/// most photos agree to a fraction of one, the camera stood still, and only those that are plainly off are moved.
void keep_steady_photos(std::vector<std::optional<Homography>>& photo_from_common, const PixelBox& frame, int factor) {
  const double doubt = photo_from_common.size() < 24 ? 2 : 1;
  const double steady_px = 0.4 * doubt;
  const double plainly_off_px = 1.5 * doubt;
  const Homography typical = median_warp(photo_from_common, frame);
  const auto off_px = [&](const Homography& warp) { return displacement_px(warp * typical.inverse(), frame) / factor; };
  std::vector<double> offs_px;
  for (const auto& warp : photo_from_common) {
    if (warp) offs_px.push_back(off_px(*warp));
  }
  if (kernels::median(offs_px) > steady_px) return;
  for (auto& warp : photo_from_common) {
    if (warp && off_px(*warp) < plainly_off_px) warp = typical;
  }
}

}  // namespace

std::vector<std::optional<Homography>> align(const PhotoStack& photos, const LightModel& lighting,
                                             const AlignOptions& options, const kernels::Backend& backend) {
  constexpr int kLeastSidePx = 24;
  constexpr int kAmpleSidePx = 256;
  if (photos.count < 2 || lighting.lights.size() != photos.count ||
      (!options.guesses.empty() && options.guesses.size() != photos.count)) {
    throw InputError("alignment needs two photos or more, each with a light");
  }
  const PixelBox region = options.region.value_or(box_of(photos.shape));
  const PixelBox frame =
      grown(region, (kAmpleSidePx - region.sizes().array()).max(0) / 2).intersection(box_of(photos.shape));
  if (frame.sizes().minCoeff() < kLeastSidePx || frame.sizes().minCoeff() * 200 < frame.sizes().maxCoeff())
    throw InputError("the photos are too small or too narrow to align");
  Progress progress{photos, lighting,        backend,
                    frame,  options.guesses, Eigen::ArrayX<bool>::Zero(std::ssize(lighting.lights))};
  progress.factor =
      static_cast<int>(std::ceil(std::sqrt(frame.cast<double>().volume() / points_per_level(photos.count))));
  progress.photo_from_common.resize(photos.count, Homography::Identity());
  const std::vector<Vector2> spots_px = align_whole(progress);
  if (progress.factor > 1) align_spots(progress, spots_px);

  std::vector<std::optional<Homography>> warps(photos.count);
  for (std::size_t i = 0; i < warps.size(); ++i) {
    if (progress.is_aligned[static_cast<Eigen::Index>(i)]) warps[i] = progress.photo_from_common[i];
  }
  const auto first = std::ranges::find_if(warps, [](const auto& warp) { return warp.has_value(); });
  if (first == warps.end()) return warps;
  keep_steady_photos(warps, frame, progress.factor);
  const Homography first_from_common = **first;
  for (auto& warp : warps) {
    if (warp)
      warp = *warp == first_from_common ? Homography::Identity() : Homography(*warp * first_from_common.inverse());
  }
  return warps;
}

double displacement_px(const Homography& homography, const PixelBox& box) {
  // Gauss's two points a side, which are exact for an affine warp.
  double sum_px2 = 0;
  for (const double x : {0.2113, 0.7887}) {
    for (const double y : {0.2113, 0.7887}) {
      const Vector2 pixel = box.min().cast<double>() + box.sizes().cast<double>().cwiseProduct(Vector2(x, y));
      sum_px2 += (apply(homography, pixel) - pixel).squaredNorm();
    }
  }
  return std::sqrt(sum_px2 / 4);
}

}  // namespace vestige::rti
