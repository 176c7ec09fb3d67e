#include "host/scan/register_clouds.h"

#include <algorithm>
#include <deque>

#include <fmt/format.h>

#include "host/base/require.h"
#include "host/base/text.h"
#include "host/geometry/cloud.h"
#include "host/scan/degeneracy.h"
#include "host/scan/register.h"
#include "kernels/runtime/alongside.h"

namespace vestige {
namespace scan {
namespace {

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
  if (options.keeps_frame && !poses.front()) fail(clouds.name(0), "has no starting pose, which `keeps_frame` needs");
  return options;
}

/// With its initial pose, unless all are the same, and with landmarks where they may be needed.
ReducedScan reduce_scan(const Cloud& cloud, std::size_t index, const RegistrationOptions& options) {
  const std::vector<std::optional<Pose>>& poses = options.initial_poses;
  const std::optional<Pose>& own = poses[index];
  // Programs that do not know a scan's pose write the same one for all.
  const bool has_pose =
      own && std::ranges::any_of(poses, [&](const auto& other) { return other && other->matrix() != own->matrix(); });
  const bool all_have_poses = has_pose && std::ranges::all_of(poses, &std::optional<Pose>::has_value);
  const bool uses_panorama = options.start != StartChoice::features && !all_have_poses && poses.size() > 1;
  ReducedScan reduced = reduce(cloud, uses_panorama ? std::optional(options.projection) : std::nullopt);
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
    result.warnings.push_back(
        "the surfaces that " + in_quotes(clouds.name(link.source)) + " shares with " +
        in_quotes(clouds.name(link.target)) + " cannot measure " + describe(link.free_motions) +
        "; that part comes from " +
        (link.start == Start::panorama ? "the panoramas" : "the starting poses, or from other links"));
  }
}

}  // namespace

vestige::Registration register_clouds(const CloudSource& clouds, const RegistrationOptions& given, const Job& job,
                                      const ReducedScanObserver& on_reduced) {
  const RegistrationOptions options = checked_options(clouds, given);
  job.start("read scans");
  std::vector<ReducedScan> reduced(clouds.size());
  const std::size_t points = for_all_clouds(clouds, job, [&](std::size_t i, const Cloud& cloud) {
    reduced[i] = reduce_scan(cloud, i, options);
    if (options.start == StartChoice::panorama && clouds.size() > 1 && reduced[i].landmarks.points_m.empty())
      fail(clouds.name(i), "gives no panorama: it needs intensity or colour, seen from one station; leave out `start`");
    if (on_reduced) on_reduced(i, reduced[i]);
  });
  if (points == 0) fail(clouds.name(0), "no point is left to use");
  auto found = register_scans(std::move(reduced),
                              {.metric = options.metric,
                               .uses_features = options.start != StartChoice::panorama,
                               .tries_all_pairs = options.tries_all_pairs,
                               .first_is_world = options.keeps_frame,
                               .seed = job.seed(),
                               .on_stage = [&job](const std::string& stage) { job.start(stage); }},
                              job.backend());
  vestige::Registration result{std::move(found.world_from_scan), std::move(found.reasons), std::move(found.links),
                               std::move(found.rejected), found.pairs_tried};
  if (options.keeps_frame) {
    const Pose frame_from_world = options.initial_poses.front().value_or(Pose::Identity());
    for (std::optional<Pose>& pose : result.poses) {
      if (pose) *pose = frame_from_world * *pose;
    }
    for (ScanLink& link : result.links) link.free_motions = transformed(link.free_motions, frame_from_world);
  }
  if (found.world != 0)
    result.warnings.push_back("the first scan fits nowhere, so the world is " + in_quotes(clouds.name(found.world)));
  warn_of_degenerate_links(clouds, result);
  return result;
}

}  // namespace scan

Registration register_clouds(const CloudSource& clouds, const RegistrationOptions& options, const Context& context) {
  return scan::register_clouds(clouds, options, Job(context));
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
