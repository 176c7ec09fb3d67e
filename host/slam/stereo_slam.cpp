#include <bit>

#include "host/slam/system.h"
#include "kernels/backends/choose.h"

namespace vestige {

GreyImage to_grey(const Image& image) {
  GreyImage grey{image.shape.width, image.shape.height, std::vector<std::uint8_t>(image.shape.pixels())};
  const auto convert = [&](const auto* samples, int shift) {
    for (std::uint8_t& level : grey.levels) {
      level = static_cast<std::uint8_t>((77U * samples[0] + 150U * samples[1] + 29U * samples[2]) >> (8 + shift));
      samples += 3;
    }
  };
  if (image.shape.bits == 8 || image.bytes.empty()) {
    convert(image.bytes.data(), 0);
  } else {
    const auto* samples = reinterpret_cast<const std::uint16_t*>(image.bytes.data());
    const std::uint16_t brightest = *std::max_element(samples, samples + 3 * grey.levels.size());
    convert(samples, std::max(0, static_cast<int>(std::bit_width(brightest)) - 8));
  }
  return grey;
}

StereoSlam::StereoSlam(const StereoRig& rig, const SlamOptions& options, const RunOptions& run)
    : system_(std::make_unique<slam::System>(rig, options, kernels::choose_backend(run.device).backend, run.seed)) {}

StereoSlam::StereoSlam(StereoSlam&& other) noexcept = default;
StereoSlam& StereoSlam::operator=(StereoSlam&& other) noexcept = default;
StereoSlam::~StereoSlam() = default;

StereoFeatures StereoSlam::describe(const GreyImage& left, const GreyImage& right) const {
  return system_->describe(left, right);
}

StereoFeatures StereoSlam::describe_and_check(const GreyImage& left, const GreyImage& right) const {
  return system_->describe(left, right, true);
}

RigVerdict StereoSlam::rig_verdict() const { return system_->rig_verdict(); }

SlamFix StereoSlam::track(double time_s, const StereoFeatures& features) { return system_->track(time_s, features); }

void StereoSlam::refine() { system_->refine(); }

std::vector<SlamMap> StereoSlam::maps() const {
  system_->settle();
  return system_->maps();
}

std::string StereoSlam::trouble() const { return system_->trouble(); }

}  // namespace vestige
