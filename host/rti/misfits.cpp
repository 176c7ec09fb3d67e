#include "host/rti/misfits.h"

#include <fmt/core.h>

#include "host/rti/lights.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"

namespace vestige::rti {
namespace {

constexpr std::size_t kNeighbours = 5;
constexpr int kOctaves = 4;
constexpr double kTooDarkToTell = 0.04;

struct Looks {
  double brightness = 0;
  double clipped_share = 0;
  Eigen::Array<double, 2, kOctaves> detail =
      Eigen::Array<double, 2, kOctaves>::Zero();  ///< Mean steps in x and y, fine to coarse.
  Eigen::VectorXf shading;                        ///< The logarithm of a small copy, less its mean.
};

Looks looks_of(const std::vector<Window>& windows) {
  Looks looks;
  std::vector<float> small;
  for (Window window : windows) {
    looks.brightness += window.values.mean() / static_cast<double>(windows.size());
    looks.clipped_share += (window.values > 0.97f).cast<double>().mean() / static_cast<double>(windows.size());
    for (int octave = 0; octave < kOctaves; ++octave, window = window.halved()) {
      const Eigen::ArrayXXf& values = window.values;
      const Eigen::Index steps = values.rows() - 1;
      looks.detail(0, octave) += (values.topRows(steps) - values.bottomRows(steps)).abs().mean();
      looks.detail(1, octave) += (values.leftCols(steps) - values.rightCols(steps)).abs().mean();
      if (octave == 2) small.insert(small.end(), values.data(), values.data() + values.size());
    }
  }
  const Eigen::ArrayXf logarithm =
      (Eigen::ArrayXf::Map(small.data(), std::ssize(small)) + static_cast<float>(0.2 * looks.brightness + 0.005)).log();
  looks.shading = logarithm - logarithm.mean();
  return looks;
}

/// The correlation of each two photos, once what all share is taken out.
Eigen::MatrixXf likeness_of(const std::vector<Looks>& looks) {
  Eigen::MatrixXf shading(looks.front().shading.size(), looks.size());
  for (Eigen::Index i = 0; i < shading.cols(); ++i) shading.col(i) = looks[i].shading;
  const Eigen::VectorXf shared = shading.rowwise().mean().normalized();
  for (auto photo : shading.colwise()) photo = (photo - shared * shared.dot(photo)).normalized();
  return shading.transpose() * shading;
}

class Judge {
 public:
  Judge(const std::vector<Looks>& looks, const Eigen::MatrixXf& likeness, const std::vector<Vector3>& lights,
        std::size_t photo)
      : looks_(looks),
        likeness_(likeness),
        lights_(lights),
        photo_(photo),
        others_(by_nearness(lights, photo)),
        near_(others_.begin(), others_.begin() + std::min(kNeighbours, others_.size())) {}

  [[nodiscard]] std::string misfire() const {
    const std::vector<double> near = of_near([&](std::size_t i) { return looks_[i].brightness; });
    // Near the horizon a photo darkens faster than its neighbours can tell.
    const double height =
        lights_[photo_].z() / kernels::median(of_near([&](std::size_t i) { return std::max(lights_[i].z(), 0.01); }));
    const double brightness = looks_[photo_].brightness;
    if (lights_[photo_].z() > 0.08 && brightness < 0.65 * std::min(height, 1.0) * kernels::median(near) &&
        brightness < 0.75 * std::ranges::min(near))
      return fmt::format("it is {:.0f}% as bright as the photos with the nearest lights; the lamp may have misfired",
                         100 * brightness / kernels::median(near));
    if (brightness > 1.8 * std::max(height, 1.0) * std::ranges::max(near))
      return fmt::format("it is {:.1f} times as bright as the photos with the nearest lights",
                         brightness / std::max(kernels::median(near), 0.004));
    return {};
  }

  [[nodiscard]] std::string wrong_light() const {
    const auto alike = [&](std::size_t i) -> double {
      return likeness_(static_cast<Eigen::Index>(photo_), static_cast<Eigen::Index>(i));
    };
    std::vector<std::size_t> twins = others_;
    std::ranges::stable_sort(twins, {}, [&](std::size_t i) { return -alike(i); });
    std::vector<double> near = of_near(alike);
    std::ranges::sort(near, std::greater());
    const Vector3 seen = (2 * lights_[twins[0]] + lights_[twins[1]] + lights_[twins[2]]).normalized();
    const double off_deg = degrees(std::acos(std::clamp(seen.dot(lights_[photo_]), -1.0, 1.0)));
    const double usual = likeness_(static_cast<Eigen::Index>(twins[0]),
                                   static_cast<Eigen::Index>(by_nearness(lights_, twins[0]).front()));
    if (looks_[photo_].brightness < kTooDarkToTell || alike(twins[1]) < std::max(0.3, 0.7 * usual) ||
        alike(twins[1]) - near[1] < 0.25 || off_deg < 25)
      return {};
    // On a flat surface a near lamp's fall-off shows its azimuth alone, and the brightness tells its height.
    const auto brightness_gap = [&](double other) { return std::abs(std::log(looks_[photo_].brightness / other)); };
    const double of_twins =
        (2 * looks_[twins[0]].brightness + looks_[twins[1]].brightness + looks_[twins[2]].brightness) / 4;
    if (brightness_gap(of_twins) >
        0.2 + brightness_gap(kernels::median(of_near([&](std::size_t i) { return looks_[i].brightness; }))))
      return {};
    return fmt::format(
        "it looks lit from about ({:.1f}, {:.1f}, {:.1f}), {:.0f} degrees from the light that it was given", seen.x(),
        seen.y(), seen.z(), off_deg);
  }

  [[nodiscard]] std::string blur() const {
    double least = 1;
    for (int i = 0; i < 2 * (kOctaves - 1); ++i) {
      const auto sharpness = [&](std::size_t photo) {
        return looks_[photo].detail(i) / (looks_[photo].detail(i % 2, kOctaves - 1) + 1e-9);
      };
      const std::vector<double> near = of_near(sharpness);
      if (sharpness(photo_) < 0.8 * std::ranges::min(near))
        least = std::min(least, sharpness(photo_) / kernels::median(near));
    }
    if (least > 0.62 || looks_[photo_].clipped_share > 0.3 || looks_[photo_].brightness < kTooDarkToTell) return {};
    return fmt::format("it has {:.0f}% of the fine detail of the photos with the nearest lights", 100 * least);
  }

  [[nodiscard]] std::string other(const std::vector<PhotoQuality>& photos, double typical_db) const {
    const auto psnr_db = [&](std::size_t i) { return photos[i].leave_one_out_psnr_db.value_or(typical_db); };
    const std::vector<double> near = of_near(psnr_db);
    const double likeness = std::ranges::max(of_near(
        [&](std::size_t i) { return likeness_(static_cast<Eigen::Index>(photo_), static_cast<Eigen::Index>(i)); }));
    const double shortfall_db = std::min(std::ranges::min(near), typical_db) - psnr_db(photo_);
    if (shortfall_db < (likeness < 0.3 ? 3 : 8) || psnr_db(photo_) > 35) return {};
    return fmt::format(
        "it fits {:.0f} dB worse than the photos with the nearest lights; something may have moved, or be in the way",
        kernels::median(near) - psnr_db(photo_));
  }

 private:
  template <class Measure>
  [[nodiscard]] std::vector<double> of_near(Measure measure) const {
    std::vector<double> values(near_.size());
    std::ranges::transform(near_, values.begin(), measure);
    return values;
  }

  const std::vector<Looks>& looks_;
  const Eigen::MatrixXf& likeness_;
  const std::vector<Vector3>& lights_;
  std::size_t photo_;
  std::vector<std::size_t> others_, near_;
};

}  // namespace

void find_misfits(const std::vector<std::vector<Window>>& windows, const std::vector<Vector3>& lights,
                  const Eigen::ArrayXd& exposures, std::vector<PhotoQuality>& photos) {
  constexpr std::size_t kLeastPhotos = 8;
  if (photos.size() < kLeastPhotos || windows.front().empty()) return;
  std::vector<Looks> looks(photos.size());
  kernels::parallel_each(looks.size(), [&](std::size_t i) {
    looks[i] = looks_of(windows[i]);
    looks[i].brightness /= exposures[static_cast<Eigen::Index>(i)];
  });
  const Eigen::MatrixXf likeness = likeness_of(looks);
  std::vector<double> psnrs_db;
  for (const PhotoQuality& photo : photos) {
    if (photo.leave_one_out_psnr_db) psnrs_db.push_back(*photo.leave_one_out_psnr_db);
  }
  const double typical_db = kernels::median(std::move(psnrs_db));
  for (std::size_t i = 0; i < photos.size(); ++i) {
    const Judge judge(looks, likeness, lights, i);
    const std::array<std::pair<Misfit, std::string>, 4> verdicts = {{{Misfit::wrong_light, judge.wrong_light()},
                                                                     {Misfit::misfire, judge.misfire()},
                                                                     {Misfit::blur, judge.blur()},
                                                                     {Misfit::other, judge.other(photos, typical_db)}}};
    const auto* first = std::ranges::find_if(verdicts, [](const auto& verdict) { return !verdict.second.empty(); });
    if (first != verdicts.end()) std::tie(photos[i].misfit, photos[i].reason) = *first;
  }
}

}  // namespace vestige::rti
