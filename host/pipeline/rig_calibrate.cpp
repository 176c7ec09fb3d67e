#include <fmt/format.h>

#include "host/base/outputs.h"
#include "host/base/text.h"

#include "host/io/rig/rig_file.h"
#include "host/io/rig/view_files.h"
#include "host/pipeline/board_feed.h"
#include "host/rig/extrinsics.h"
#include "host/rig/range_fit.h"
#include "host/scan/corners.h"
#include "kernels/runtime/median.h"
#include "vestige/error.h"

namespace vestige {
namespace {

CameraKind kind_of(const CalibratedCameraInput& input, const pipeline::BoardViews& views) {
  if (input.kind) return *input.kind;
  const std::string name = lower_case(input.name);
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  if (!input.depth_paths.empty() || io::has_word(name, "tof") || has("depth")) return CameraKind::depth;
  return views.are_radiometric || has("therm") || has("lwir") || has("flir") ? CameraKind::thermal : CameraKind::color;
}

rig::IntrinsicFit fit_alone(const std::string& name, const pipeline::BoardViews& views, const Chessboard& board) {
  std::vector<std::vector<Vector2>> corners_px;
  for (const pipeline::BoardView& view : views.views) {
    if (view.problem.empty()) corners_px.push_back(view.corners_px);
  }
  rig::IntrinsicFit fit = rig::calibrate_intrinsics(corners_px, board, views.width, views.height);
  if (fit.views_used() >= rig::kFewestViews) return fit;
  const auto failed =
      std::ranges::find_if(views.views, [](const pipeline::BoardView& view) { return !view.problem.empty(); });
  throw Error(fmt::format(
      "camera {}: {} of {} views show a usable board, and it takes {}; `board` counts inner corners, not squares{}",
      name, fit.views_used(), views.views.size(), rig::kFewestViews,
      failed == views.views.end() ? "" : fmt::format(" ({}: {})", failed->file().string(), failed->problem)));
}

void report_views(const pipeline::BoardViews& views, const rig::IntrinsicFit& alone, const rig::Bundle& bundle,
                  std::size_t camera, RigCalibration::CameraResult& result) {
  auto joined = std::ranges::find(bundle.observations, camera, &rig::Observation::camera);
  for (const pipeline::BoardView& view : views.views) {
    if (!view.problem.empty()) {
      result.not_found.push_back({view.file(), view.problem});
      continue;
    }
    const bool suits_lens = alone.bundle.observations[result.views++].is_used;
    if (joined->is_used) {
      ++result.views_used;
    } else {
      result.outliers.push_back(
          {view.file(), suits_lens ? fmt::format("it is {:.1f} px from where the other cameras see the board",
                                                 bundle.error_px(*joined))
                                   : "its corners do not fit a flat board through this lens"});
    }
    ++joined;
  }
  result.rms_px = bundle.rms_px(camera);
  result.rms_alone_px = alone.bundle.rms_px(0);
}

void warn_of(const std::string& name, const rig::IntrinsicFit& alone, const rig::Bundle& bundle, std::size_t camera,
             RigCalibration& report) {
  const RigCalibration::CameraResult& result = report.cameras[camera];
  for (const auto* list : {&result.not_found, &result.outliers}) {
    for (const auto& [file, problem] : *list)
      report.warnings.push_back(fmt::format("{} is not used: {}", file.string(), problem));
  }
  const std::vector<double> shared_px = rig::shared_errors_px(bundle, camera);
  if (bundle.cameras.size() > 1 && shared_px.size() < rig::kFewestViews)
    report.warnings.push_back(
        fmt::format("{} shares only {} views with other cameras, so its pose is uncertain", name, shared_px.size()));
  if (rig::disagrees(bundle, camera, alone)) {
    report.warnings.push_back(
        fmt::format("{} fits by itself to {:.2f} px, but with the others only to {:.2f} px; the board or the rig may "
                    "have moved between their exposures",
                    name, alone.bundle.rms_px(0), kernels::median(shared_px)));
  }
}

void fit_depth(const CalibratedCameraInput& input, const pipeline::BoardViews& views, const rig::Bundle& bundle,
               std::size_t index, const Chessboard& board, RigCalibration& report) {
  RigCamera& camera = report.rig.cameras[index];
  std::vector<std::vector<rig::RangeSample>> samples;
  auto observation = std::ranges::find(bundle.observations, index, &rig::Observation::camera);
  for (const pipeline::BoardView& view : views.views) {
    if (!view.problem.empty()) continue;
    const rig::Observation& seen = *observation++;
    if (!seen.is_used || view.depth.empty()) continue;
    double unit_m = input.depth_unit_m;
    const CountImage depth = pipeline::read_depth(view, unit_m);
    if (camera.lens.width == 0) std::tie(camera.lens.width, camera.lens.height) = std::pair{depth.width, depth.height};
    if (depth.width != camera.lens.width || depth.height != camera.lens.height)
      fail(view.depth, fmt::format("must share the pixels of {}, which has {} x {}", camera.name, camera.lens.width,
                                   camera.lens.height));
    samples.push_back(rig::sample_board(depth, unit_m, camera.lens, bundle.camera_from_board(seen), board));
    if (samples.back().empty()) samples.pop_back();
  }
  camera.range.is_along_ray = input.is_along_ray.value_or(false);
  if (samples.empty()) {
    report.warnings.push_back(
        fmt::format("no depth picture of {0} has readings on a board, so its range error is not fitted, and it is "
                    "taken to measure {1}; give `depth_paths` {0}=FOLDER",
                    camera.name, camera.range.is_along_ray ? "along the ray" : "z"));
  } else {
    const auto [model, fit] = rig::fit_range(samples, input.is_along_ray);
    camera.range = model;
    report.cameras[index].range = fit;
    if (fit.rms_before_m > 0.1 * samples[0][0].z_m)
      report.warnings.push_back(fmt::format("the depths of {} are {:.2f} m off; check `square_m` and `depth_unit_m`",
                                            camera.name, fit.rms_before_m));
  }
  camera.range.unit_m = input.depth_unit_m;
}

void fit_rig(const std::vector<CalibratedCameraInput>& cameras, std::vector<pipeline::BoardViews>& views,
             const Chessboard& board, const Job& job, RigCalibration& report) {
  std::vector<rig::FittedCamera> fitted;
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    job.start("calibrate " + cameras[i].name);
    pipeline::find_boards(views[i], board);
    rig::FittedCamera& camera =
        fitted.emplace_back(rig::FittedCamera{cameras[i].name, fit_alone(cameras[i].name, views[i], board)});
    for (const pipeline::BoardView& view : views[i].views) {
      if (view.problem.empty()) camera.views.push_back(view.number);
    }
  }
  job.start("fit all together");
  const rig::Bundle bundle = rig::calibrate_extrinsics(fitted, board);
  double sum_px2 = 0;
  std::size_t used = 0;
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    report.rig.cameras.push_back(
        {cameras[i].name, kind_of(cameras[i], views[i]), bundle.cameras[i].lens, bundle.cameras[i].camera_from_rig});
    RigCalibration::CameraResult& result = report.cameras.emplace_back();
    report_views(views[i], fitted[i].alone, bundle, i, result);
    if (!std::isfinite(result.rms_px) || !(bundle.cameras[i].lens.focal_px.minCoeff() >= 1))
      throw Error(
          fmt::format("no lens fits the views of {}; check that the pictures of one moment have the same number, and "
                      "tilt the board more",
                      cameras[i].name));
    const rig::LensVerdict verdict = rig::judge_lens(bundle, i, fitted[i].alone.tilt_spread_rad);
    if (verdict.kind == rig::LensVerdict::Kind::doubtful)
      throw Error(fmt::format("the views do not fix the lens of {}: {}", cameras[i].name, verdict.reason));
    if (verdict.kind == rig::LensVerdict::Kind::rough)
      report.warnings.push_back(
          fmt::format("the lens of {} is only roughly known: {}", cameras[i].name, verdict.reason));
    result.deviation = verdict.deviation;
    result.focal_deviation_px = verdict.deviation.focal_px.maxCoeff();
    warn_of(cameras[i].name, fitted[i].alone, bundle, i, report);
    if (report.rig.cameras[i].kind == CameraKind::depth) fit_depth(cameras[i], views[i], bundle, i, board, report);
    sum_px2 += result.rms_px * result.rms_px * static_cast<double>(result.views_used);
    used += result.views_used;
  }
  report.rms_px = std::sqrt(sum_px2 / static_cast<double>(used));
}

/// `list` gives the views, and may fill in the cameras.
RigCalibration calibrate(std::vector<CalibratedCameraInput> cameras, const Chessboard& given_board, const Path& output,
                         const Job& job,
                         const std::function<std::vector<pipeline::BoardViews>(std::vector<CalibratedCameraInput>&,
                                                                               std::vector<std::string>&)>& list) {
  job.check_device();
  expect_extension(output, {".yaml", ".yml"}, "a rig's file");
  const Chessboard board = scan::checked(given_board);
  RigCalibration report;
  std::vector<pipeline::BoardViews> views = list(cameras, report.warnings);
  Outputs outputs(pipeline::files_of(views));
  const Path staged = outputs.add_file(output);
  fit_rig(cameras, views, board, job, report);
  write_file(staged, io::rig_text(report.rig));
  outputs.commit();
  return report;
}

}  // namespace

Rig read_rig(const std::filesystem::path& file) { return io::read_rig_file(file); }

void write_rig(const std::filesystem::path& file, const Rig& rig) {
  Outputs outputs({});
  write_file(outputs.add_file(file), io::rig_text(rig));
  outputs.commit();
}

RigCalibration calibrate_rig(const std::vector<CalibratedCameraInput>& cameras, const Chessboard& board,
                             const std::filesystem::path& output, const RunOptions& run) {
  const auto is_in_bag = [&](const CalibratedCameraInput& camera) {
    return camera.paths == cameras[0].paths && camera.paths.size() == 1 && feed::is_stream(camera.paths[0]);
  };
  if (cameras.empty() || !std::ranges::all_of(cameras, is_in_bag))
    return calibrate(cameras, board, output, Job(run), pipeline::list_board_views);
  std::vector<CalibratedCameraInput> by_name = cameras;
  for (CalibratedCameraInput& camera : by_name) camera.paths.clear();
  return calibrate_rig({cameras[0].paths}, by_name, board, output, run);
}

RigCalibration calibrate_rig(const SensorInput& recording, const std::vector<CalibratedCameraInput>& cameras,
                             const Chessboard& board, const std::filesystem::path& output, const RunOptions& run) {
  const Job job(run);
  return calibrate(cameras, board, output, job,
                   [&](std::vector<CalibratedCameraInput>& found, std::vector<std::string>& warnings) {
                     feed::Feed feed(feed::open_source(recording, job), recording.sensors, job);
                     std::vector<pipeline::BoardViews> views = pipeline::board_views_of(feed, found);
                     if (feed.finish(warnings).frames == 0) feed.fail_for_want_of_frames();
                     return views;
                   });
}

}  // namespace vestige
