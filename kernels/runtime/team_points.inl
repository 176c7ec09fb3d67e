// Lists of points, for teams.

VESTIGE_TEAM Real3 rotated(const Rigid& pose, Real3 v) {
  return {dot(splat(pose.rotation_rows[0]), v), dot(splat(pose.rotation_rows[1]), v),
          dot(splat(pose.rotation_rows[2]), v)};
}
VESTIGE_TEAM Real3 moved(const Rigid& pose, Real3 point_m) {
  return rotated(pose, point_m) + splat(pose.translation_m);
}

/// Room on the back end for the host's points, which must stay as they are while they are in use.
class SentPoints {
 public:
  PointsView send(const Points& points, const Queue& queue) {
    return {queue.send(axes_[0], points.x), queue.send(axes_[1], points.y), queue.send(axes_[2], points.z)};
  }

 private:
  Array<float> axes_[3];
};
