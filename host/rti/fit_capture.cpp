#include "host/rti/fit_capture.h"

#include <fmt/format.h>

#include "host/rti/align.h"
#include "host/rti/basis.h"
#include "host/rti/logged_poses.h"
#include "host/rti/quality.h"
#include "host/rti/refine_lights.h"
#include "host/rti/warp.h"
#include "vestige/error.h"

namespace vestige {
namespace rti {
namespace {

/// Readers of all the photos at once, with each warped. Those that would hold too much memory are read into `scratch`
/// first.
Photos open_together(PhotoStack photos, const std::vector<Eigen::Matrix3d>& photo_from_result, int width, int height,
                     Scratch& scratch, const kernels::Backend& backend) {
  constexpr std::size_t kBudgetBytes = std::size_t{160} << 20;
  Photos readers;
  std::vector<std::size_t> too_large;
  std::size_t held_bytes = 0;
  for (std::size_t i = 0; i < photos.count; ++i) {
    const std::size_t own_bytes =
        readers.emplace_back(warped_rows(photos.open(i), photo_from_result[i], width, height, backend))->held_bytes();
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

LightModel lighting_of(const Capture& capture, bool linear, ImageShape shape, const Crop& crop) {
  LightModel lighting{.lights = capture.lights(), .linear = linear};
  for (const std::size_t i : capture.used()) lighting.strengths.push_back(capture.photos[i].strength);
  if (capture.lamp_log) lighting.near = near_lamps_of(*capture.lamp_log, capture.used(), shape, crop);
  return lighting;
}

/// For each photo that is used, from the pixels of the crop to its own.
std::vector<Homography> warps_of(const Capture& capture, const Crop& crop) {
  std::vector<Homography> warps;
  warps.reserve(capture.photos.size());
  for (const std::size_t i : capture.used())
    warps.emplace_back(capture.photos[i].photo_from_first.value_or(Homography::Identity()) *
                       scaling(Vector2(crop.x, crop.y)));
  return warps;
}

std::vector<Vector3> refined_lights(const Capture& capture, bool linear, const Crop& crop, Refine what) {
  const PhotoStack whole = capture.stack();
  const std::vector<Homography> warps = warps_of(capture, crop);
  return refine_lights({whole.count,
                        {crop.width, crop.height, whole.shape.bits},
                        [&](std::size_t i) { return warped_rows(whole.open(i), warps[i], crop.width, crop.height); },
                        whole.held_bytes},
                       lighting_of(capture, linear, whole.shape, crop), what);
}

/// Gives each photo the strength that `crop` shows its light to have. Only the normals depend on it.
void measure_strengths(Capture& capture, bool linear, const Crop& crop) {
  const std::vector<Vector3> lights = refined_lights(capture, linear, crop, Refine::strengths);
  const std::vector<std::size_t> used = capture.used();
  for (std::size_t i = 0; i < used.size(); ++i) capture.photos[used[i]].strength = lights[i].norm();
}

/// Likewise, and corrects the lights' directions, in a lamp log too.
void refine_capture(Capture& capture, bool linear, const Crop& crop) {
  const std::vector<Vector3> lights = refined_lights(capture, linear, crop, Refine::directions_too);
  const std::vector<std::size_t> used = capture.used();
  for (std::size_t i = 0; i < used.size(); ++i) {
    RtiPhoto& photo = capture.photos[used[i]];
    photo.turned_rad = std::atan2(photo.light.cross(lights[i]).norm(), photo.light.dot(lights[i]));
    photo.light = lights[i].normalized();
    photo.strength = lights[i].norm();
    if (!capture.lamp_log) continue;
    LampLog& log = *capture.lamp_log;
    LoggedPhoto& logged = log.photos[used[i]];
    logged.lamp_m = log.target_m + lights_from_world(log.world_from_camera).transpose() * photo.light *
                                       (logged.lamp_m - log.target_m).norm();
  }
}

std::optional<double> mean_psnr_db(const std::vector<RtiPhoto>& photos) {
  double sum_db = 0;
  int count = 0;
  for (const RtiPhoto& photo : photos) {
    sum_db += photo.quality.leave_one_out_psnr_db.value_or(0);
    count += photo.quality.leave_one_out_psnr_db ? 1 : 0;
  }
  return count > 0 ? std::optional(sum_db / count) : std::nullopt;
}

void correct_lights(Capture& capture, const RtiOptions& options, const Crop& crop, const Job& job) {
  if (options.refines_lights) {
    job.start("refine lights");
    refine_capture(capture, options.linear, crop);
  } else if (capture.lamp_log && options.finds_surface) {
    // An error in a logged distance does twice as much to the strength as the same error sideways does to the
    // direction.
    job.start("measure the lamp");
    measure_strengths(capture, options.linear, crop);
  }
}

void append_rows(Image& whole, const Image& rows) {
  whole.shape = {rows.shape.width, whole.shape.height + rows.shape.height, rows.shape.bits};
  whole.bytes.insert(whole.bytes.end(), rows.bytes.begin(), rows.bytes.end());
}

}  // namespace

void align_capture(Capture& capture, const RtiOptions& options, const Job& job) {
  job.start("align photos");
  const std::vector<std::size_t> used = capture.used();
  const PhotoStack stack = capture.stack();
  AlignOptions aligning;
  if (const std::optional<Crop>& crop = options.crop)
    aligning.region =
        PixelBox(Eigen::Vector2i(crop->x, crop->y), Eigen::Vector2i(crop->x + crop->width, crop->y + crop->height));
  if (capture.lamp_log) aligning.guesses = pose_guesses(*capture.lamp_log, used, stack.shape);
  std::vector<std::optional<Homography>> warps =
      align(stack, {.lights = capture.lights(), .linear = options.linear}, aligning, job.backend());
  std::vector<Vector3> aligned_lights;
  for (std::size_t i = 0; i < used.size(); ++i) {
    if (warps[i]) aligned_lights.push_back(capture.photos[used[i]].light);
  }
  if (const std::string fault = fault_of_lights(options.basis, aligned_lights); !fault.empty()) {
    const std::string trouble =
        fmt::format("only {} of the {} photos can be aligned, since they show too little of the same detail",
                    aligned_lights.size(), used.size());
    if (aligning.guesses.empty())
      throw Error(trouble + "; " +
                  (aligned_lights.empty() ? "if the camera stood still, fit them without aligning" : fault));
    capture.warnings.push_back(
        trouble + "; all are placed by the camera's logged poses, and are only as sharp as those are right");
    warps.assign(aligning.guesses.begin(), aligning.guesses.end());
  }
  for (std::size_t i = 0; i < used.size(); ++i) {
    RtiPhoto& photo = capture.photos[used[i]];
    photo.photo_from_first = warps[i];
    if (warps[i]) continue;
    photo.use = PhotoUse::unaligned;
    capture.warnings.push_back(photo.file.string() + ": it cannot be aligned with the others, and is left out");
  }
}

std::unique_ptr<RelightableRows> fit_capture(Capture& capture, const RtiOptions& options, FitOptions observers,
                                             const Job& job, Scratch& scratch) {
  const std::vector<std::size_t> used = capture.used();
  const PhotoStack stack = capture.stack();
  const Crop crop = options.crop.value_or(Crop{0, 0, stack.shape.width, stack.shape.height});
  correct_lights(capture, options, crop, job);
  job.start("fit");
  const LightModel lighting = lighting_of(capture, options.linear, stack.shape, crop);
  const std::vector<Homography> warps = warps_of(capture, crop);

  if (capture.photos[used.front()].photo_from_first) observers.gaps.emplace(warps, stack.shape, lighting.lights);
  QualityMeter meter(options.basis, lighting, {crop.width, crop.height, stack.shape.bits});
  observers.basis = options.basis;
  observers.on_photos = [&, next = std::move(observers.on_photos)](const Band& band) {
    meter.add(band);
    if (next) next(band);
    job.progress(band.first_row + band.rows, band.shape.height);
  };
  auto image = fit(open_together(stack, warps, crop.width, crop.height, scratch, job.backend()), lighting, observers,
                   job.backend(), scratch);

  const std::vector<PhotoQuality> qualities = meter.result();
  for (std::size_t i = 0; i < used.size(); ++i) {
    capture.photos[used[i]].quality = qualities[i];
    if (qualities[i].misfit != Misfit::none)
      capture.warnings.push_back(capture.photos[used[i]].file.string() + ": it does not fit: " + qualities[i].reason);
  }
  if (!observers.gaps &&
      std::ranges::count(qualities, Misfit::none, &PhotoQuality::misfit) + 3 <= std::ssize(qualities))
    capture.warnings.emplace_back("several photos do not fit; if the camera moved between them, have them aligned");
  return image;
}

RtiFitReport report_of(const Capture& capture, const RtiOptions& options, ImageShape fitted, const Job& job) {
  return {options.basis,      fitted.width,
          fitted.height,      capture.lamp_log.has_value(),
          job.backend().kind, mean_psnr_db(capture.photos),
          capture.photos,     capture.warnings};
}

}  // namespace rti

RtiFit fit_rti(const PhotoSource& photos, const Lighting& lighting, const RtiOptions& options, const Context& context) {
  const Job job(context);
  rti::Capture capture = rti::capture_of(photos, lighting);
  rti::check_capture(capture, options);
  job.backend(capture.warnings);
  if (options.align) rti::align_capture(capture, options, job);
  RtiFit result;
  rti::FitOptions observers;
  if (options.finds_surface) {
    observers.on_surface = [&result](const Image& normals, const Image& albedo) {
      rti::append_rows(result.normals, normals);
      rti::append_rows(result.albedo, albedo);
    };
  }
  Scratch scratch{Path()};
  const auto image = rti::fit_capture(capture, options, observers, job, scratch);
  result.image = image->rows(0, image->shape().height);
  result.report = rti::report_of(capture, options, image->shape(), job);
  return result;
}

}  // namespace vestige
