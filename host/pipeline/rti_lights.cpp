#include <fmt/core.h>

#include "host/base/job.h"
#include "host/base/outputs.h"
#include "host/io/image/image_file.h"
#include "host/io/rti/lp.h"
#include "host/pipeline/capture.h"
#include "host/rti/highlight_image.h"
#include "host/rti/mirror_ball.h"
#include "vestige/error.h"

namespace vestige {
namespace pipeline {
namespace {

namespace fs = std::filesystem;

/// Our own image, from an earlier run, is not a photo.
constexpr std::string_view kPictureEnding = ".highlights.png";

std::vector<FoundLight> without(std::vector<FoundLight> photos, const std::vector<std::string>& exclude) {
  const std::vector<bool> excluded = match_names(photo_files(photos), exclude);
  std::vector<FoundLight> kept;
  for (std::size_t i = 0; i < photos.size(); ++i) {
    if (!excluded[i]) kept.push_back(std::move(photos[i]));
  }
  return kept;
}

std::vector<FoundLight> list_photos(const Path& source) {
  std::vector<FoundLight> photos;
  if (is_lamp_log(source)) {
    for (const RtiPhoto& photo : read_capture(source).photos) photos.push_back({photo.file, photo.light});
    return photos;
  }
  if (!fs::is_directory(source)) fail(source, "is neither a folder of photos nor a lamp log (.yaml)");
  for (const Path& file : io::list_images(source)) {
    if (!file.string().ends_with(kPictureEnding)) photos.push_back({file});
  }
  return photos;
}

Ball ball_in(const rti::PhotoStack& stack, const Path& source, const std::optional<Ball>& given) {
  constexpr double kLeastRadiusPx = 4;
  if (!given) {
    if (const auto found = rti::find_ball(stack)) return *found;
    throw Error(source.string() +
                ": no mirror ball was found; give its centre and radius in pixels, with `ball` X,Y,R");
  }
  if (!rti::box_of(stack.shape).cast<double>().contains(given->center_px) || !(given->radius_px >= kLeastRadiusPx) ||
      given->radius_px > std::max(stack.shape.width, stack.shape.height)) {
    throw InputError(
        fmt::format("the ball must lie in the photos, which are {} x {}, and have a radius of {} pixels or more",
                    stack.shape.width, stack.shape.height, kLeastRadiusPx));
  }
  return *given;
}

/// Returns the image of the highlights.
Image read_ball(const Path& source, const RtiLightsOptions& options, const Job& job, RtiLightsReport& report) {
  const rti::PhotoStack stack = capture_of_files(photo_files(report.photos)).stack();
  job.start("find the ball");
  const Ball ball = report.ball.emplace(ball_in(stack, source, options.ball));
  std::optional<double> focal_px;
  if (options.horizontal_fov_rad)
    focal_px = Camera{stack.shape.width, stack.shape.height, *options.horizontal_fov_rad}.focal_px();

  job.start("find the highlights");
  rti::HighlightImage picture;
  stack.read_each([&](std::size_t i, RowReader& rows) {
    const rti::Window window = rti::fill_window(rows, rti::window_about(ball, stack.shape));
    FoundLight& photo = report.photos[i];
    const auto highlight = rti::find_highlight(window, ball);
    if (!highlight) return;
    photo.highlight_px = highlight->center_px;
    photo.light = rti::light_of(*photo.highlight_px, ball, stack.shape, focal_px);
    picture.add(window);
  });
  for (const FoundLight& photo : report.photos) {
    if (!photo.light)
      report.warnings.push_back(photo.file.string() + ": the ball shows no small highlight, so it is left out");
  }
  if (report.warnings.size() == report.photos.size())
    throw Error(source.string() + ": no photo shows a highlight on the ball; check its centre and radius");
  return picture.draw(ball, report.photos);
}

}  // namespace
}  // namespace pipeline

RtiLightsReport find_rti_lights(const std::filesystem::path& source, const std::filesystem::path& lp_file,
                                const RtiLightsOptions& options, const RunOptions& run) {
  using namespace pipeline;
  const Job job(run);
  job.check_device();
  if (options.horizontal_fov_rad && !(*options.horizontal_fov_rad > 0 && *options.horizontal_fov_rad < radians(160)))
    throw InputError("the field of view must be between 0 and 160 degrees");
  expect_extension(lp_file, {".lp"}, "the light file");
  const std::vector<FoundLight> all = list_photos(source);
  RtiLightsReport report{.photos = without(all, options.exclude)};
  if (report.photos.empty()) fail(source, "has no JPEG, PNG or TIFF photos to use");
  Outputs outputs(photo_files(all));
  const Path staged_lp = outputs.add_file(lp_file);
  if (!is_lamp_log(source)) {
    report.picture =
        options.picture.empty() ? Path(lp_file).replace_extension().concat(kPictureEnding) : options.picture;
    expect_extension(report.picture, {".png", ".jpg", ".jpeg"}, "the picture");
    const Path staged_picture = outputs.add_file(report.picture);
    io::write_picture(staged_picture, read_ball(source, options, job, report));
  }

  const Path folder = fs::absolute(lp_file).parent_path();
  std::vector<io::LitPhoto> rows;
  for (const FoundLight& photo : report.photos) {
    const Path name = fs::relative(fs::absolute(photo.file).parent_path(), folder) / photo.file.filename();
    if (photo.light) rows.push_back({name.lexically_normal(), *photo.light});
  }
  io::write_lp(staged_lp, rows);
  outputs.commit();
  return report;
}

}  // namespace vestige
