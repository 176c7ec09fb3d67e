// A lane does a strip. A linear function is least and greatest at a corner of what is left of the triangle, so no
// polygon is kept. It is in doubles, since a site may be half a million voxels long.

struct Extent {
  double low = 1e18, high = -1e18;

  VESTIGE_HD void add(double value) {
    low = value < low ? value : low;
    high = value > high ? value : high;
  }

  [[nodiscard]] VESTIGE_HD Layers layers() const {
    if (high < low) return {0, -1};
    return {static_cast<std::int32_t>(floor(low)), static_cast<std::int32_t>(floor(high))};
  }
};

/// The part of an edge from one share of its length to another.
struct EdgePart {
  int from, to;
  double first = 0, last = 1;

  VESTIGE_HD void keep_in(const double* along, int layer) {
    const double length = along[to] - along[from];
    const double to_low = layer - along[from];
    if (length == 0) {
      last = to_low > 0 || to_low < -1 ? -1 : last;
      return;
    }
    const double enters = (length > 0 ? to_low : to_low + 1) / length;
    const double leaves = (length > 0 ? to_low + 1 : to_low) / length;
    first = enters > first ? enters : first;
    last = leaves < last ? leaves : last;
  }

  VESTIGE_HD void add_ends(const double* along, Extent& extent) const {
    if (last < first) return;
    extent.add(along[from] + first * (along[to] - along[from]));
    extent.add(along[from] + last * (along[to] - along[from]));
  }
};

VESTIGE_STEP void find_columns(int item, const LatticeTriangle* triangles, const Strip* strips, int count,
                               Layers* along_v) {
  for (int i = item * kLanes + first_own(); i < count && i < (item + 1) * kLanes; i += kOwnStride) {
    const LatticeTriangle triangle = triangles[strips[i].triangle];
    Extent extent;
    VESTIGE_UNROLL
    for (int corner = 0; corner < 3; ++corner) {
      EdgePart edge{corner, (corner + 1) % 3};
      edge.keep_in(triangle.u, strips[i].u);
      edge.add_ends(triangle.v, extent);
    }
    along_v[i] = extent.layers();
  }
}

VESTIGE_HD Layers layers_in_column(const LatticeTriangle& t, int u, int v) {
  Extent extent;
  VESTIGE_UNROLL
  for (int corner = 0; corner < 3; ++corner) {
    EdgePart edge{corner, (corner + 1) % 3};
    edge.keep_in(t.u, u);
    if (edge.first <= edge.last) edge.keep_in(t.v, v);
    edge.add_ends(t.w, extent);
  }
  const double area = (t.u[1] - t.u[0]) * (t.v[2] - t.v[0]) - (t.u[2] - t.u[0]) * (t.v[1] - t.v[0]);
  if (area == 0) return extent.layers();
  const double inverse_area = 1 / area;
  VESTIGE_UNROLL
  for (int corner = 0; corner < 4; ++corner) {
    const double du = u + (corner & 1) - t.u[0];
    const double dv = v + (corner >> 1) - t.v[0];
    const double second = (du * (t.v[2] - t.v[0]) - dv * (t.u[2] - t.u[0])) * inverse_area;
    const double third = (dv * (t.u[1] - t.u[0]) - du * (t.v[1] - t.v[0])) * inverse_area;
    if (second >= 0 && third >= 0 && second + third <= 1)
      extent.add(t.w[0] + second * (t.w[1] - t.w[0]) + third * (t.w[2] - t.w[0]));
  }
  return extent.layers();
}

VESTIGE_STEP void fill_columns(int item, const LatticeTriangle* triangles, const Strip* strips, const Layers* along_v,
                               const std::int32_t* starts, int count, Layers* along_w) {
  for (int i = item * kLanes + first_own(); i < count && i < (item + 1) * kLanes; i += kOwnStride) {
    const LatticeTriangle triangle = triangles[strips[i].triangle];
    const Layers columns = along_v[i];
    for (int v = columns.first; v <= columns.last; ++v)
      along_w[starts[i] + (v - columns.first)] = layers_in_column(triangle, strips[i].u, v);
  }
}

class TeamVoxelizer final : public Voxelizer {
 public:
  void voxelize(const std::vector<LatticeTriangle>& triangles, const Visit& visit) override {
    const LatticeTriangle* sent = queue_.send(triangles_, triangles);
    std::vector<Strip> strips;
    for (std::size_t i = 0; i < triangles.size(); ++i) {
      Extent extent;
      for (const double u : triangles[i].u) extent.add(u);
      const Layers layers = extent.layers();
      for (int u = layers.first; u <= layers.last; ++u) {
        strips.push_back({static_cast<std::int32_t>(i), u});
        if (strips.size() < kStripsAtOnce) continue;
        visit_strips(sent, strips, visit);
        strips.clear();
      }
    }
    visit_strips(sent, strips, visit);
  }

 private:
  static constexpr std::size_t kStripsAtOnce = 1 << 17;
  static constexpr std::int32_t kColumnsAtOnce = 1 << 20;

  void visit_strips(const LatticeTriangle* triangles, const std::vector<Strip>& strips, const Visit& visit) {
    const int count = static_cast<int>(strips.size());
    const Strip* sent = queue_.send(strips_, strips);
    queue_.run<find_columns>({divide_up(count, kLanes), 128}, triangles, sent, count, along_v_.reserve(count));
    const Layers* along_v = queue_.view(v_on_host_, along_v_.get(), count);
    queue_.wait();
    for (int first = 0, end = 0; first < count; first = end) {
      std::vector<std::int32_t> starts = {0};
      for (; end < count && starts.back() < kColumnsAtOnce; ++end)
        starts.push_back(starts.back() + (along_v[end].last - along_v[end].first + 1));
      queue_.run<fill_columns>({divide_up(end - first, kLanes), 16}, triangles, sent + first, along_v_.get() + first,
                               queue_.send(starts_, starts), end - first, along_w_.reserve(starts.back()));
      const Layers* along_w = queue_.view(w_on_host_, along_w_.get(), starts.back());
      queue_.wait();
      for (int i = first; i < end; ++i) visit(strips[i], along_v[i], along_w + starts[i - first]);
    }
  }

  Queue queue_;
  Array<LatticeTriangle> triangles_;
  Array<Strip> strips_;
  Array<Layers> along_v_, along_w_;
  Array<std::int32_t> starts_;
  std::vector<Layers> v_on_host_, w_on_host_;
};
