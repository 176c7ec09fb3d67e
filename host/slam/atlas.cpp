#include "host/slam/atlas.h"

#include "kernels/runtime/median.h"

namespace vestige::slam {

double median_depth_m(const StereoCamera& camera, const Frame& frame) {
  std::vector<float> disparities_px;
  for (const Feature& feature : frame.features)
    if (feature.has_depth()) disparities_px.push_back(feature.disparity_px);
  return camera.focal_px * camera.baseline_m / std::max(1.0f, kernels::median(std::move(disparities_px)));
}

Vector3 stereo_depth_sigma_m(const StereoCamera& camera, const Feature& feature) {
  return -camera.point_m(feature.measured_px()) / (feature.weights().z() * feature.disparity_px);
}

int Atlas::add_keyframe(const View& view, std::size_t number, int submap) {
  const int id = static_cast<int>(keyframes.size());
  keyframes.push_back({{view.frame, view.camera_from_map, std::vector(view.frame->features.size(), kNone)},
                       number,
                       submap == kNone ? id : submap,
                       median_depth_m(camera, *view.frame)});
  for (int i = 0; i < std::ssize(view.points); ++i)
    if (view.points[i] != kNone && !points[view.points[i]].observations.empty()) link(view.points[i], {id, i});
  return id;
}

int Atlas::add_point(const Vector3& position_m, const Observation& observation) {
  const int id = static_cast<int>(points.size());
  points.push_back({position_m});
  link(id, observation);
  return id;
}

void Atlas::link(int point, const Observation& observation) {
  int& slot = keyframes[observation.keyframe].points[observation.feature];
  std::vector<Observation>& observations = points[point].observations;
  if (slot != kNone || std::ranges::count(observations, observation.keyframe, &Observation::keyframe) > 0) return;
  slot = point;
  observations.push_back(observation);
}

void Atlas::unlink(const Observation& observation) {
  const int point = std::exchange(keyframes[observation.keyframe].points[observation.feature], kNone);
  if (point == kNone) return;
  std::vector<Observation>& left = points[point].observations;
  std::erase_if(left,
                [keyframe = observation.keyframe](const Observation& other) { return other.keyframe == keyframe; });
  if (left.size() != 1) return;
  if (!feature(left[0]).has_depth()) return remove_point(point);
  points[point].position_m =
      keyframes[left[0].keyframe].camera_from_map.inverse() * camera.point_m(feature(left[0]).measured_px());
  update_depth_sigma(point);
}

void Atlas::remove_point(int point) {
  for (const auto& [keyframe, feature] : std::exchange(points[point].observations, {}))
    keyframes[keyframe].points[feature] = kNone;
}

void Atlas::merge_points(int a, int b) {
  if (a == b) return;
  if (points[b].observations.size() > points[a].observations.size()) std::swap(a, b);
  const std::vector<Observation> observations = points[b].observations;
  remove_point(b);
  for (const Observation& observation : observations) link(a, observation);
  points[a].expected += points[b].expected;
  points[a].found += points[b].found;
}

void Atlas::remove_keyframe(int keyframe, int parent) {
  Keyframe& culled = keyframes[keyframe];
  for (int i = 0; i < std::ssize(culled.points); ++i) unlink({keyframe, i});
  culled.parent = parent;
  culled.camera_from_parent = culled.camera_from_map * keyframes[parent].camera_from_map.inverse();
  culled.frame.reset();
  culled.points = std::vector<int>();
}

void Atlas::update_depth_sigma(int point) {
  MapPoint& it = points[point];
  if (it.observations.empty()) return;
  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
  Vector3 direction = Vector3::Zero();
  for (const Observation& observation : it.observations) {
    const Pose& pose = keyframes[observation.keyframe].camera_from_map;
    const Vector3 seen_m = pose * it.position_m;
    const Eigen::Matrix3d jacobian =
        feature(observation).weights().asDiagonal() * camera.jacobian(seen_m) * pose.linear();
    information += jacobian.transpose() * jacobian;
    direction -= pose.linear().transpose() * seen_m.normalized();
  }
  direction.normalize();
  const double variance_m2 = direction.dot(information.inverse() * direction);
  it.depth_sigma_m = direction * (variance_m2 > 0 && variance_m2 < 1e12 ? std::sqrt(variance_m2) : 1e6);
}

std::vector<Covisibility> Atlas::observers_of(const std::vector<int>& some) const {
  std::vector<int> counts(keyframes.size());
  std::vector<Covisibility> found;
  for (const int point : some) {
    if (point == kNone) continue;
    for (const Observation& observation : points[point].observations)
      if (counts[observation.keyframe]++ == 0) found.push_back({observation.keyframe, 0});
  }
  for (Covisibility& neighbour : found) neighbour.shared_points = counts[neighbour.keyframe];
  std::ranges::sort(found, std::greater(),
                    [](const Covisibility& n) { return std::pair(n.shared_points, n.keyframe); });
  return found;
}

std::vector<Covisibility> Atlas::covisible_with(int keyframe) const {
  std::vector<Covisibility> found = observers_of(keyframes[keyframe].points);
  std::erase_if(found, [&](const Covisibility& neighbour) { return neighbour.keyframe == keyframe; });
  return found;
}

std::vector<int> Atlas::around(int keyframe, std::size_t count) const {
  std::vector<int> some = {keyframe};
  for (const Covisibility& neighbour : covisible_with(keyframe))
    if (some.size() <= count) some.push_back(neighbour.keyframe);
  return some;
}

std::vector<int> Atlas::points_of(const std::vector<int>& some) const {
  std::vector<bool> is_taken(points.size());
  std::vector<int> found;
  for (const int keyframe : some) {
    for (const int point : keyframes[keyframe].points) {
      if (point == kNone || is_taken[point]) continue;
      is_taken[point] = true;
      found.push_back(point);
    }
  }
  return found;
}

std::vector<int> Atlas::keyframes_of(int submap) const {
  std::vector<int> found;
  for (int i = submap; i < std::ssize(keyframes); ++i)
    if (keyframes[i].is_live() && keyframes[i].submap == submap) found.push_back(i);
  return found;
}

Pose Atlas::camera_from_map(int keyframe) const {
  Pose camera_from_parent = Pose::Identity();
  for (; !keyframes[keyframe].is_live(); keyframe = keyframes[keyframe].parent)
    camera_from_parent = camera_from_parent * keyframes[keyframe].camera_from_parent;
  return camera_from_parent * keyframes[keyframe].camera_from_map;
}

int Atlas::live_ancestor(int keyframe) const {
  while (!keyframes[keyframe].is_live()) keyframe = keyframes[keyframe].parent;
  return keyframe;
}

void Atlas::move_keyframes(const std::vector<int>& some, const std::vector<Pose>& cameras_from_map) {
  for (std::size_t i = 0; i < some.size(); ++i) {
    Keyframe& keyframe = keyframes[some[i]];
    const Pose new_from_old = cameras_from_map[i].inverse() * keyframe.camera_from_map;
    keyframe.camera_from_map = cameras_from_map[i];
    for (const int point : keyframe.points) {
      if (point == kNone || points[point].observations.front().keyframe != some[i]) continue;
      points[point].position_m = new_from_old * points[point].position_m;
      points[point].depth_sigma_m = new_from_old.linear() * points[point].depth_sigma_m;
    }
  }
}

double Atlas::squared_error(const Vector3& position_m, const Observation& observation) const {
  const Vector3 seen_m = keyframes[observation.keyframe].camera_from_map * position_m;
  if (!camera.is_ahead(seen_m)) return INFINITY;
  return (camera.measure(seen_m) - feature(observation).measured_px())
      .cwiseProduct(feature(observation).weights())
      .squaredNorm();
}

}  // namespace vestige::slam
