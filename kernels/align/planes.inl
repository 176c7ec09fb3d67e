// What a team does to one whole image.

/// Its rows are padded for the widest team. What the padding holds is finite, and counts for nothing.
struct Plane {
  float* values;
  int width, height, pitch;

  [[nodiscard]] VESTIGE_TEAM float* at(int x, int y) const {
    return values + static_cast<std::ptrdiff_t>(y) * pitch + x;
  }
  [[nodiscard]] VESTIGE_TEAM Plane beside(float* other) const { return {other, width, height, pitch}; }

  /// Calls `visit(x, y, lanes within the width)` for each vector.
  template <class Visit>
  VESTIGE_TEAM void for_each(Visit visit) const {
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < width; x += kLanes) visit(x, y, lane_index() < width - x);
    }
  }

  /// Beyond the border, the border holds.
  [[nodiscard]] VESTIGE_TEAM Real near(int x, int y) const {
    const float* row = at(0, std::clamp(y, 0, height - 1));
    return x >= 0 && x + kLanes <= width
               ? load(row + x)
               : nearby_value(row + std::max(x, 0), min(max(lane_index() + x, 0), width - 1) - std::max(x, 0));
  }
};

/// A 1-2-1 filter both ways of `change(value)`, with its taps `gap` apart. Returns the sum of what it writes.
template <class Change>
VESTIGE_TEAM float blur(const Plane& from, int gap, Change change, float* to) {
  sync_lanes();
  Real sum = 0.0f;
  from.for_each([&](int x, int y, Mask is_inside) VESTIGE_LAMBDA {
    const auto column = [&](int at) VESTIGE_LAMBDA {
      return change(from.near(at, y)) * 2.0f + change(from.near(at, y - gap)) + change(from.near(at, y + gap));
    };
    const Real value =
        select(is_inside, (column(x) * 2.0f + column(x - gap) + column(std::min(x + gap, from.width - 1))) * 0.0625f,
               Real(0.0f));
    store(value, from.beside(to).at(x, y));
    sum = sum + value;
  });
  sync_lanes();
  return sum_of_lanes(sum);
}

VESTIGE_TEAM float blur(const Plane& from, int gap, float* to) {
  return blur(
      from, gap, [](Real value) VESTIGE_LAMBDA { return value; }, to);
}

constexpr int kToneSteps = 1024;

/// In place. `linear_of_level` has kToneSteps + 2 entries, and `scratch` room for two planes of the largest image.
VESTIGE_STEP void find_detail(int item, const Plane* images, const float* linear_of_level, float* scratch,
                              std::size_t room) {
  const Plane image = images[item];
  if (image.width == 0 || image.height == 0) return;
  const Plane first = image.beside(scratch + 2 * room * item);
  const Plane second = image.beside(first.values + room);
  Real sum = 0.0f;
  image.for_each([&](int x, int y, Mask is_inside) VESTIGE_LAMBDA {
    Real value = load(image.at(x, y));
    if (linear_of_level != nullptr) {
      const Real level = clamp(value, 0.0f, 1.0f) * static_cast<float>(kToneSteps);
      const Int step = truncate_to_int(level);
      value = lerp(gather(linear_of_level, step), gather(linear_of_level + 1, step), level - to_real(step));
      store(value, image.at(x, y));
    }
    sum = sum + select(is_inside, value, Real(0.0f));
  });
  // Keeps the noise of shadows from looking like detail.
  const float dark = 0.03f * sum_of_lanes(sum) / static_cast<float>(image.width * image.height) + 1e-3f;
  blur(image, 1, first.values);
  blur(first, 1, second.values);
  image.for_each([&](int x, int y, Mask /*is_inside*/) VESTIGE_LAMBDA {
    store(load(image.at(x, y)) * 0.6f + load(first.at(x, y)) * 0.4f - load(second.at(x, y)), image.at(x, y));
  });
  blur(second, 2, first.values);
  image.for_each([&](int x, int y, Mask /*is_inside*/)
                     VESTIGE_LAMBDA { store(load(image.at(x, y)) / (load(first.at(x, y)) + dark), image.at(x, y)); });
}

/// A point outside its image gets -0, which adds nothing and yet can be told from a value.
VESTIGE_TEAM Mask was_seen(Real value) { return bits_of(value) != Int(INT32_MIN); }

/// Catmull-Rom. Under a warp near the identity, most vectors read consecutive pixels and need no gather.
VESTIGE_TEAM void sample(const Plane& image, const ImageWarp& given, const Plane& to) {
  const ImageWarp warp = given;
  const float* h = warp.index_from_point;
  to.for_each([&](int x, int y, Mask is_wanted) VESTIGE_LAMBDA {
    const Real column = to_real(lane_index() + x);
    const auto row = static_cast<float>(y);
    const Real scale = 1.0f / (column * h[6] + (row * h[7] + h[8]));
    const Real at_x = (column * h[0] + (row * h[1] + h[2])) * scale;
    const Real at_y = (column * h[3] + (row * h[4] + h[5])) * scale;
    const Mask is_inside = is_wanted && at_x >= 1.0f && at_y >= 1.0f && at_x < static_cast<float>(image.width - 2) &&
                           at_y < static_cast<float>(image.height - 2);
    Real sum = 0.0f;
    if (any(is_inside)) {
      const Int corner_x = truncate_to_int(select(is_inside, at_x, Real(1.0f)));
      const Int corner_y = truncate_to_int(select(is_inside, at_y, Real(1.0f)));
      Real across[4], down[4];
      cubic_weights(at_x - to_real(corner_x), across);
      cubic_weights(at_y - to_real(corner_y), down);
      const Int first = (corner_y - 1) * image.pitch + corner_x - 1;
      const auto add_taps = [&](auto read) VESTIGE_LAMBDA {
        VESTIGE_UNROLL
        for (int j = 0; j < 4; ++j) {
          const float* taps = image.at(0, j);
          sum = sum + down[j] * (across[0] * read(taps) + across[1] * read(taps + 1) + across[2] * read(taps + 2) +
                                 across[3] * read(taps + 3));
        }
      };
      const int start = first_lane(first);
      if (any(is_inside && first != lane_index() + start)) {
        add_taps([&](const float* taps) VESTIGE_LAMBDA { return gather(taps, first); });
      } else {
        add_taps([&](const float* taps) VESTIGE_LAMBDA { return load(taps + start); });
      }
    }
    store(select(is_inside, sum, Real(-0.0f)), to.at(x, y));
  });
}

/// Divides out the local contrast.
VESTIGE_TEAM void even_out(const Plane& detail, float* scratch, float* to) {
  blur(
      detail, 1, [](Real value) VESTIGE_LAMBDA { return value * value; }, scratch);
  const float least =
      0.02f * blur(detail.beside(scratch), 2, to) / static_cast<float>(detail.width * detail.height) + 1e-8f;
  detail.for_each([&](int x, int y, Mask is_inside) VESTIGE_LAMBDA {
    float* energy = detail.beside(to).at(x, y);
    store(select(is_inside, load(detail.at(x, y)) * inverse_sqrt(load(energy) + least), Real(0.0f)), energy);
  });
}

/// `views` has room for three planes for each warp: all the results, and then the scratch.
VESTIGE_STEP void view_evenly(int item, const Plane* images, const ImageWarp* warps, Plane views, int count) {
  const auto plane = [&](int part)
                         VESTIGE_LAMBDA { return views.beside(views.at(0, (part * count + item) * views.height)); };
  sample(images[warps[item].image], warps[item], plane(1));
  even_out(plane(1), plane(2).values, plane(0).values);
}
