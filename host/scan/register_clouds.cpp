#include "host/scan/register_clouds.h"

#include <algorithm>
#include <deque>

#include <fmt/format.h>

#include "host/base/require.h"
#include "host/base/text.h"
#include "host/geometry/cloud.h"
#include "host/scan/degeneracy.h"
#include "host/scan/downsample.h"
#include "host/scan/target_names.h"
#include "host/scan/verdict.h"
#include "kernels/runtime/alongside.h"

namespace vestige {
namespace scan {
namespace {

void check_hints_and_control(const CloudSource& clouds, const RegistrationOptions& options) {
  const auto is_near = [](const auto& position_m) { return position_m.norm() < kFarthestPositionM; };
  for (const PoseHint& hint : options.hints) {
    require(hint.scan > 0 && hint.scan < clouds.size(),
            "`hints` say where the other scans stand against the first, and must name one of them");
    require(is_near(hint.position_m) && std::isfinite(hint.yaw_rad.value_or(0)), "`hints` need finite numbers");
  }
  for (const PointPair& pair : options.point_pairs) {
    require(pair.source != pair.target && std::max(pair.source, pair.target) < clouds.size(),
            "each of `point_pairs` must name two of the scans");
    require(is_near(pair.source_m) && is_near(pair.target_m), "`point_pairs` need finite numbers");
  }
  require(options.control.size() <= kMostControlPoints, "`control` may have 1,000 points at most");
  for (const ControlPoint& point : options.control) {
    const auto is_sound = [&](const ControlObservation& seen) {
      return seen.scan < clouds.size() && is_near(seen.position_m) && seen.sigma_m >= 1e-6;
    };
    if (!is_near(point.position_m) || !(point.sigma_m >= 1e-6 && point.sigma_m <= 100) ||
        !std::isfinite(point.yaw_rad.value_or(0)) || is_sought(point) != point.observations.empty() ||
        !std::ranges::all_of(point.observations, is_sound)) {
      throw InputError(fmt::format(
          "control point {} needs finite coordinates and a sigma from 0.001 mm to 100 m; a station or a picked point "
          "needs a place in one of the scans, and a target has none",
          in_quotes(point.name)));
    }
  }
  require(options.control.empty() || !options.keeps_frame, "`control` sets the frame, so leave out `keeps_frame`");
  if (options.tolerance_m) require_within(*options.tolerance_m, 1e-9, 1e3, "`tolerance_m`");
}

/// A control point that was picked in two scans also says how they stand.
std::vector<PointPair> all_point_pairs(const RegistrationOptions& options) {
  std::vector<PointPair> pairs = options.point_pairs;
  for (const ControlPoint& point : options.control) {
    const std::vector<ControlObservation>& seen = point.observations;
    for (std::size_t i = 1; i < seen.size() && !point.is_check; ++i) {
      if (seen[i].scan != seen[0].scan)
        pairs.push_back({seen[i].scan, seen[0].scan, seen[i].position_m, seen[0].position_m});
    }
  }
  return pairs;
}

std::optional<ControlPoint::Kind> sought_kind(const std::vector<ControlPoint>& control) {
  std::optional<ControlPoint::Kind> kind;
  for (const ControlPoint& point : control) {
    if (is_sought(point)) kind = kind.value_or(point.kind) == point.kind ? point.kind : ControlPoint::Kind::target;
  }
  return kind;
}

void expect_stations_at_origin(const std::vector<ControlPoint>& control, std::size_t index, const ReducedScan& scan,
                               const std::string& name) {
  for (const ControlPoint& point : control) {
    if (point.kind != ControlPoint::Kind::station || point.observations[0].scan != index) continue;
    const bool is_there = scan.scanner_m ? (*scan.scanner_m - point.observations[0].position_m).head<2>().norm() <
                                               10 * scan.coarse_voxel_m
                                         : scan.points_m.empty() || is_in_scanner_frame(scan.points_m);
    if (!is_there)
      fail(name,
           "has been moved, and no longer has its scanner at its origin, so it cannot be a station of the control; "
           "give picked points or targets");
  }
}

/// With one initial pose, or none, for each cloud.
RegistrationOptions checked_options(const CloudSource& clouds, RegistrationOptions options) {
  std::vector<std::optional<Pose>>& poses = options.initial_poses;
  require(clouds.size() > 0, "no scan was given");
  require(poses.empty() || poses.size() == clouds.size(), "`initial_poses` needs an entry for each cloud, or none");
  poses.resize(clouds.size());
  for (std::size_t i = 0; i < poses.size(); ++i) {
    if (const std::optional<Pose>& pose = poses[i]) blaming(clouds.name(i), [&] { geometry::check_pose(*pose); });
    if (poses[i] && options.start != StartChoice::automatic && options.start != StartChoice::poses)
      throw InputError("`start` panorama and `start` features use no `initial_poses`");
    if (!poses[i] && options.start == StartChoice::poses)
      fail(clouds.name(i), "has no starting pose; give `poses` or `odometry`, or leave out `start`");
  }
  check_hints_and_control(clouds, options);
  if (options.keeps_frame && !poses.front()) fail(clouds.name(0), "has no starting pose, which `keeps_frame` needs");
  return options;
}

/// With its initial pose, unless all are the same, and with landmarks where they may be needed.
ReducedScan reduce_scan(const Cloud& cloud, std::size_t index, const RegistrationOptions& options,
                        const kernels::Backend& backend) {
  const std::vector<std::optional<Pose>>& poses = options.initial_poses;
  const std::optional<Pose>& own = poses[index];
  // Programs that do not know a scan's pose write the same one for all.
  const bool has_pose =
      own && std::ranges::any_of(poses, [&](const auto& other) { return other && other->matrix() != own->matrix(); });
  const bool all_have_poses = has_pose && std::ranges::all_of(poses, &std::optional<Pose>::has_value);
  const bool uses_panorama = options.start != StartChoice::features && !all_have_poses && poses.size() > 1;
  ReducedScan reduced = reduce(cloud, uses_panorama ? std::optional(options.projection) : std::nullopt, backend);
  if (has_pose) reduced.start = own;
  return reduced;
}

/// Small clouds are used several at once, on all threads. Returns how many points they have.
std::size_t for_all_clouds(const CloudSource& clouds, const Job& job,
                           const std::function<void(std::size_t index, const Cloud& cloud)>& use) {
  constexpr std::size_t kEnoughPoints = 1'000'000;
  std::size_t all_points = 0;
  for (std::size_t first = 0; first < clouds.size();) {
    job.progress(static_cast<double>(first), static_cast<double>(clouds.size()));
    std::deque<kernels::Background> uses;
    std::shared_ptr<const Cloud> large;  // It stays on this thread, since each thread keeps the memory that it frees.
    for (std::size_t points = 0; first < clouds.size() && points < kEnoughPoints; ++first) {
      const std::shared_ptr<const Cloud> cloud = clouds.read(first);
      points += cloud->points_m.size();
      all_points += cloud->points_m.size();
      if (cloud->points_m.size() >= kEnoughPoints) large = cloud;
      if (!large) uses.emplace_back([&use, first, cloud] { use(first, *cloud); });
    }
    for (kernels::Background& one : uses) one.wait();
    if (large) use(first - 1, *large);
  }
  return all_points;
}

void warn_of_degenerate_links(const CloudSource& clouds, vestige::Registration& result) {
  for (const ScanLink& link : result.links) {
    if (link.free_motions.empty() || link.start == Start::neighbours) continue;
    result.warnings.push_back("the surfaces that " + in_quotes(clouds.name(link.source)) + " shares with " +
                              in_quotes(clouds.name(link.target)) + " cannot measure " + describe(link.free_motions) +
                              "; that part comes from " +
                              (link.start == Start::panorama
                                   ? "the panoramas"
                                   : (link.start == Start::hint ? "`hints` or `point_pairs`" : "the starting poses") +
                                         std::string(", or from other links")));
  }
}

}  // namespace

vestige::Registration register_clouds(const CloudSource& clouds, const RegistrationOptions& given, const Job& job,
                                      const ReducedScanObserver& on_reduced, const LinkObserver& on_link) {
  const RegistrationOptions options = checked_options(clouds, given);
  const kernels::Backend& backend = job.backend();
  job.start("read scans");
  std::vector<ReducedScan> reduced(clouds.size());
  const std::size_t points = for_all_clouds(clouds, job, [&](std::size_t i, const Cloud& cloud) {
    reduced[i] = reduce_scan(cloud, i, options, job.backend());
    if (options.start == StartChoice::panorama && clouds.size() > 1 && reduced[i].landmarks.points_m.empty())
      fail(clouds.name(i), "gives no panorama: it needs intensity or colour, seen from one station; leave out `start`");
    expect_stations_at_origin(options.control, i, reduced[i], clouds.name(i));
    if (const auto kind = sought_kind(options.control)) reduced[i].targets = find_targets(cloud, *kind, backend);
    if (on_reduced) on_reduced(i, reduced[i]);
  });
  if (points == 0) fail(clouds.name(0), "no point is left to use");
  std::vector<bool> has_scanner(reduced.size());
  std::transform(reduced.begin(), reduced.end(), has_scanner.begin(),
                 [](const ReducedScan& scan) { return scan.scanner_m.has_value(); });
  auto found = register_scans(std::move(reduced),
                              {.metric = options.metric,
                               .uses_features = options.start != StartChoice::panorama,
                               .tries_all_pairs = options.tries_all_pairs,
                               .first_is_world = options.keeps_frame,
                               .seed = job.seed(),
                               .on_stage = [&job](const std::string& stage) { job.start(stage); },
                               .hints = options.hints,
                               .point_pairs = all_point_pairs(options),
                               .control = options.control,
                               .levelled = options.levelled,
                               .on_link = on_link},
                              backend);
  vestige::Registration result{std::move(found.world_from_scan), std::move(found.reasons), std::move(found.links),
                               std::move(found.rejected),        found.pairs_tried,        std::move(found.warnings),
                               std::move(found.verification)};
  Verification& verification = result.verification;
  if (options.keeps_frame) {
    const Pose frame_from_world = options.initial_poses.front().value_or(Pose::Identity());
    for (std::optional<Pose>& pose : result.poses) {
      if (pose) *pose = frame_from_world * *pose;
    }
    for (std::vector<Pose>& candidates : verification.candidates) {
      for (Pose& pose : candidates) pose = frame_from_world * pose;
    }
    for (ScanLink& link : result.links) link.free_motions = transformed(link.free_motions, frame_from_world);
  }
  if (found.world != 0 && !verification.is_on_control)
    result.warnings.push_back("the first scan fits nowhere, so the world is " + in_quotes(clouds.name(found.world)));
  warn_of_degenerate_links(clouds, result);
  for (const ScanLink& link : result.links) {
    if (has_scanner[link.source] || has_scanner[link.target] || link.start == Start::neighbours) continue;
    result.warnings.push_back(
        fmt::format("neither {} nor {} looks as if seen from one station, so their link could not be tested for "
                    "free-space conflicts",
                    in_quotes(clouds.name(link.source)), in_quotes(clouds.name(link.target))));
  }
  std::vector<std::string> names;
  for (std::size_t i = 0; i < clouds.size(); ++i) {
    names.push_back(clouds.name(i));
    if (options.levelled == Levelled::yes && result.poses[i] && std::ranges::count(verification.levelled, i) == 0)
      result.warnings.push_back(in_quotes(names[i]) + " is tilted against the other scans, so it is not held level");
  }
  verification.tolerance_m = options.tolerance_m;
  if (options.tolerance_m)
    std::ranges::move(tolerance_failures(verification, *options.tolerance_m, names),
                      std::back_inserter(verification.failures));
  return result;
}

}  // namespace scan

Registration register_clouds(const CloudSource& clouds, const RegistrationOptions& options, const Context& context) {
  return scan::register_clouds(clouds, options, Job(context));
}

bool Registration::passed() const {
  return verification.failures.empty() && std::ranges::all_of(poses, &std::optional<Pose>::has_value);
}

std::string describe(const std::vector<FreeMotion>& motions) {
  std::string text;
  for (const FreeMotion& motion : motions) {
    const Vector3 rounded = (100 * motion.direction).array().round() / 100 + 0.0;  // Adding 0 makes -0 into 0.
    text += fmt::format("{}a {} ({:.2f})", text.empty() ? "" : " or ", motion.is_turn ? "turn about" : "shift along",
                        fmt::join(rounded, ", "));
  }
  return text;
}

}  // namespace vestige
