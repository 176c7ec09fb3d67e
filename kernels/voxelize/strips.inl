// A lane does a strip. A linear function is least and greatest at a corner of what is left of the triangle, so no
// polygon is kept. It is in doubles, since a site may be half a million voxels long.

/// Both ends count. It is empty if `last` is less.
struct Layers {
  std::int32_t first, last;
};

/// The part of a triangle in one layer along u.
struct Strip {
  std::int32_t triangle, u;
};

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

VESTIGE_HD Layers columns_in_strip(const LatticeTriangle& triangle, int u) {
  Extent extent;
  VESTIGE_UNROLL
  for (int corner = 0; corner < 3; ++corner) {
    EdgePart edge{corner, (corner + 1) % 3};
    edge.keep_in(triangle.u, u);
    edge.add_ends(triangle.v, extent);
  }
  return extent.layers();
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

VESTIGE_STEP void fill_strips(int item, CellTable table, const LatticeTriangle* triangles, const Strip* strips,
                              int count) {
  CellCursor cursor;
  for (int i = item * kLanes + first_own(); i < count && i < (item + 1) * kLanes; i += kOwnStride) {
    const LatticeTriangle& triangle = triangles[strips[i].triangle];
    const int u = strips[i].u;
    const Layers columns = columns_in_strip(triangle, u);
    for (int v = columns.first; v <= columns.last; ++v) {
      const Layers layers = layers_in_column(triangle, u, v);
      for (int w = layers.first; w <= layers.last; ++w)
        cursor.add(table,
                   triangle.w_axis == 0 ? Int3{w, u, v} : (triangle.w_axis == 1 ? Int3{v, w, u} : Int3{u, v, w}));
    }
  }
}

class TeamVoxelizer final : public Voxelizer {
 public:
  void add_triangles(const std::vector<LatticeTriangle>& triangles) override {
    const LatticeTriangle* sent = queue_.send(triangles_, triangles);
    std::vector<Strip> strips;
    for (std::size_t i = 0; i < triangles.size(); ++i) {
      Extent extent;
      for (int corner = 0; corner < 3; ++corner) {
        check_reach(triangles[i].u[corner], triangles[i].v[corner], triangles[i].w[corner]);
        extent.add(triangles[i].u[corner]);
      }
      const Layers layers = extent.layers();
      for (int u = layers.first; u <= layers.last; ++u) {
        strips.push_back({static_cast<std::int32_t>(i), u});
        if (strips.size() == kStripsAtOnce) add_strips(sent, strips);
      }
    }
    add_strips(sent, strips);
  }

  void add_voxels(const std::vector<Int3>& voxels) override {
    if (voxels.empty()) return;
    for (const Int3& voxel : voxels) check_reach(voxel.x, voxel.y, voxel.z);
    const Int3* sent = queue_.send(voxels_, voxels);
    set_.update([&](const CellTable& table) {
      queue_.run<add_listed_voxels>({divide_up<std::size_t>(voxels.size(), kLanes), 512}, table, sent,
                                    static_cast<int>(voxels.size()));
    });
  }

  VoxelList list() override { return set_.list(); }

 private:
  static constexpr std::size_t kStripsAtOnce = 1 << 17;

  static void check_reach(double a, double b, double c) {
    if (!(std::abs(a) < kFarthestListedVoxel && std::abs(b) < kFarthestListedVoxel &&
          std::abs(c) < kFarthestListedVoxel))
      throw InputError(
          "the site reaches over 8 million voxels from its middle; check that all of it is in metres and in one frame, "
          "or raise `voxel_m`");
  }

  void add_strips(const LatticeTriangle* triangles, std::vector<Strip>& strips) {
    if (strips.empty()) return;
    const int count = static_cast<int>(strips.size());
    const Strip* sent = queue_.send(strips_, strips);
    set_.update([&](const CellTable& table) {
      queue_.run<fill_strips>({divide_up(count, kLanes), 16}, table, triangles, sent, count);
    });
    strips.clear();
  }

  Queue queue_;
  CellSet set_{queue_};
  Array<LatticeTriangle> triangles_;
  Array<Strip> strips_;
  Array<Int3> voxels_;
};
