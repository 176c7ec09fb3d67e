#include "host/rti/fit_capture.h"

#include <fmt/format.h>

#include "host/rti/align.h"
#include "host/rti/basis.h"
#include "host/rti/quality.h"
#include "host/rti/refine_lights.h"
#include "host/rti/warp.h"
#include "vestige/error.h"

namespace vestige::pipeline {
namespace {

/// Readers of all the photos at once, with each warped. Those that would hold too much memory are read into `scratch`
/// first.
rti::Photos open_together(rti::PhotoStack photos, const std::vector<Eigen::Matrix3d>& photo_from_result, int width,
                          int height, Scratch& scratch) {
  constexpr std::size_t kBudgetBytes = std::size_t{160} << 20;
  rti::Photos readers;
  std::vector<std::size_t> too_large;
  std::size_t held_bytes = 0;
  for (std::size_t i = 0; i < photos.count; ++i) {
    const std::size_t own_bytes =
        readers.emplace_back(rti::warped_rows(photos.open(i), photo_from_result[i], width, height))->held_bytes();
    if (own_bytes + held_bytes > kBudgetBytes)
      too_large.push_back(i);
    else
      held_bytes += own_bytes;
    photos.held_bytes = std::max(photos.held_bytes, own_bytes);
  }
  photos.count = too_large.size();
  photos.open = [&](std::size_t i) { return std::move(readers[too_large[i]]); };
  photos.read_each([&](std::size_t i, RowReader& rows) { readers[too_large[i]] = spool(rows, scratch); });
  return readers;
}

rti::Lighting lighting_of(const Capture& capture, bool linear, ImageShape shape, const Crop& crop) {
  rti::Lighting lighting{.lights = capture.lights(), .linear = linear};
  for (const std::size_t i : capture.used()) lighting.strengths.push_back(capture.photos[i].strength);
  if (capture.lamp_log) lighting.near = near_lamps_of(*capture.lamp_log, capture.used(), shape, crop);
  return lighting;
}

/// For each photo that is used, from the pixels of the crop to its own.
std::vector<rti::Homography> warps_of(const Capture& capture, const Crop& crop) {
  std::vector<rti::Homography> warps;
  warps.reserve(capture.photos.size());
  for (const std::size_t i : capture.used())
    warps.emplace_back(capture.photos[i].photo_from_first.value_or(rti::Homography::Identity()) *
                       rti::scaling(Vector2(crop.x, crop.y)));
  return warps;
}

std::vector<Vector3> refined_lights(const Capture& capture, bool linear, const Crop& crop, rti::Refine what) {
  const rti::PhotoStack whole = capture.stack();
  const std::vector<rti::Homography> warps = warps_of(capture, crop);
  return rti::refine_lights(
      {whole.count,
       {crop.width, crop.height, whole.shape.bits},
       [&](std::size_t i) { return rti::warped_rows(whole.open(i), warps[i], crop.width, crop.height); },
       whole.held_bytes},
      lighting_of(capture, linear, whole.shape, crop), what);
}

}  // namespace

void measure_strengths(Capture& capture, bool linear, const Crop& crop) {
  const std::vector<Vector3> lights = refined_lights(capture, linear, crop, rti::Refine::strengths);
  const std::vector<std::size_t> used = capture.used();
  for (std::size_t i = 0; i < used.size(); ++i) capture.photos[used[i]].strength = lights[i].norm();
}

void refine_capture(Capture& capture, bool linear, const Crop& crop) {
  const std::vector<Vector3> lights = refined_lights(capture, linear, crop, rti::Refine::directions_too);
  const std::vector<std::size_t> used = capture.used();
  for (std::size_t i = 0; i < used.size(); ++i) {
    RtiPhoto& photo = capture.photos[used[i]];
    photo.turned_rad = std::atan2(photo.light.cross(lights[i]).norm(), photo.light.dot(lights[i]));
    photo.light = lights[i].normalized();
    photo.strength = lights[i].norm();
    if (!capture.lamp_log) continue;
    io::LampLog& log = *capture.lamp_log;
    io::LoggedPhoto& logged = log.photos[used[i]];
    logged.lamp_m = log.target_m + lights_from_world(log.world_from_camera).transpose() * photo.light *
                                       (logged.lamp_m - log.target_m).norm();
  }
}

void align_capture(Capture& capture, Basis basis, bool linear, const std::optional<Crop>& crop) {
  rti::AlignOptions options;
  if (crop)
    options.region = rti::PixelBox(Eigen::Vector2i(crop->x, crop->y),
                                   Eigen::Vector2i(crop->x + crop->width, crop->y + crop->height));
  const std::vector<std::size_t> used = capture.used();
  const auto warps = rti::align(capture.stack(), {.lights = capture.lights(), .linear = linear}, options);
  for (std::size_t i = 0; i < used.size(); ++i) {
    RtiPhoto& photo = capture.photos[used[i]];
    photo.photo_from_first = warps[i];
    if (warps[i]) continue;
    photo.use = PhotoUse::unaligned;
    capture.warnings.push_back(photo.file.string() + ": it cannot be aligned with the others, and is left out");
  }
  const std::size_t kept = capture.used().size();
  if (const std::string fault = rti::fault_of_lights(basis, capture.lights()); !fault.empty()) {
    throw Error(
        fmt::format("only {} of the {} photos can be aligned, since they show too little of the same detail; {}", kept,
                    used.size(), kept == 0 ? "if the camera stood still, fit them without aligning" : fault));
  }
}

Crop checked_crop(const std::optional<Crop>& crop, ImageShape photos) {
  if (!crop) return {0, 0, photos.width, photos.height};
  if (crop->x < 0 || crop->y < 0 || crop->width < 1 || crop->height < 1 || crop->width > photos.width - crop->x ||
      crop->height > photos.height - crop->y) {
    throw InputError(fmt::format(
        "the crop {},{},{},{} is empty or leaves the photos, which are {} x {}; give its left, top, width and height",
        crop->x, crop->y, crop->width, crop->height, photos.width, photos.height));
  }
  return *crop;
}

std::unique_ptr<rti::RelightableRows> fit_capture(Capture& capture, bool linear, const Crop& crop,
                                                  rti::FitOptions options, const kernels::Backend& backend,
                                                  Scratch& scratch) {
  const std::vector<std::size_t> used = capture.used();
  const rti::PhotoStack stack = capture.stack();
  const rti::Lighting lighting = lighting_of(capture, linear, stack.shape, crop);
  const std::vector<rti::Homography> warps = warps_of(capture, crop);

  std::optional<rti::GapFiller> gaps;
  if (capture.photos[used.front()].photo_from_first) gaps.emplace(warps, stack.shape, lighting.lights);
  rti::QualityMeter meter(options.basis, lighting.lights, {crop.width, crop.height, stack.shape.bits});
  options.on_photos = [&, next = std::move(options.on_photos)](const rti::Band& band) {
    if (gaps) gaps->fill(band);
    meter.add(band);
    if (next) next(band);
  };
  auto image =
      rti::fit(open_together(stack, warps, crop.width, crop.height, scratch), lighting, options, backend, scratch);

  const std::vector<PhotoQuality> qualities = meter.result();
  for (std::size_t i = 0; i < used.size(); ++i) {
    capture.photos[used[i]].quality = qualities[i];
    if (qualities[i].misfit != Misfit::none)
      capture.warnings.push_back(capture.photos[used[i]].file.string() + ": it does not fit: " + qualities[i].reason);
  }
  if (!gaps && std::ranges::count(qualities, Misfit::none, &PhotoQuality::misfit) + 3 <= std::ssize(qualities))
    capture.warnings.emplace_back("several photos do not fit; if the camera moved between them, have them aligned");
  return image;
}

}  // namespace vestige::pipeline
