#include "host/pipeline/slam_files.h"

#include "host/io/cloud/cloud_writer.h"
#include "host/io/pose/trajectory.h"

namespace vestige::pipeline {

void write_slam_map(const Path& folder, const SlamMap& map, const Pose& pose) {
  std::vector<std::pair<double, Pose>> poses(map.trajectory.size());
  std::ranges::transform(map.trajectory, poses.begin(),
                         [&](const TimedPose& one) { return std::pair(one.time_s, pose * one.map_from_camera); });
  write_file(folder / "trajectory.tum", io::trajectory_text(poses));
  Cloud cloud;
  for (const SlamPoint& point : map.points) {
    cloud.points_m.push_back(pose * point.position_m);
    cloud.colors.push_back({point.grey, point.grey, point.grey});
  }
  io::write_cloud(folder / "map.ply", cloud);
}

}  // namespace vestige::pipeline
