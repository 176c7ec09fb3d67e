// How far to the left a patch lies in the right image: the best whole pixel by correlation, and then a small share of
// one by Gauss-Newton. A team does one patch.

constexpr int kWindowRadiusPx = 4;
constexpr int kWindowSidePx = 2 * kWindowRadiusPx + 1;
constexpr int kWindowPixels = kWindowSidePx * kWindowSidePx;
constexpr int kLongestRunPx = 496;
constexpr int kMarginPx = 7;  // A slanted window stays within this of its middle.
constexpr int kWindowParts = divide_up(kWindowPixels, kLanes);

/// A value for each pixel of a window, row by row, and zeros after them.
struct Window {
  Real parts[kWindowParts];

  /// `value(x, y)` gets the offsets from the middle.
  template <class Value>
  static VESTIGE_TEAM Window of(Value value) {
    Window window{};
    VESTIGE_UNROLL
    for (int i = 0; i < kWindowParts; ++i) {
      const Int pixel = min(lane_index() + i * kLanes, kWindowPixels - 1);
      const Int y = pixel * 57 >> 9;  // A ninth.
      window.parts[i] =
          select(is_inside(i), value(i, pixel - y * kWindowSidePx - kWindowRadiusPx, y - kWindowRadiusPx), Real(0.0f));
    }
    return window;
  }

  [[nodiscard]] VESTIGE_TEAM Window centered() const {
    Real sum = 0.0f;
    VESTIGE_UNROLL
    for (const Real& part : parts) sum = sum + part;
    const float mean = sum_of_lanes(sum) / kWindowPixels;
    return of([&](int i, Int /*x*/, Int /*y*/) VESTIGE_LAMBDA { return parts[i] - mean; });
  }

  [[nodiscard]] VESTIGE_TEAM float dot(const Window& other) const {
    Real sum = 0.0f;
    VESTIGE_UNROLL
    for (int i = 0; i < kWindowParts; ++i) sum = sum + parts[i] * other.parts[i];
    return sum_of_lanes(sum);
  }

  static VESTIGE_TEAM Mask is_inside(int part) { return lane_index() < kWindowPixels - part * kLanes; }
};

/// The correlation of `wanted`, which has mean 0 and length 1, with the windows at `count` pixels from `right` on.
VESTIGE_TEAM void correlate(const float* wanted, const std::uint8_t* right, int pitch, int count, float* scores) {
  constexpr int kPiece = 64;
  constexpr int kRoom = round_up(kPiece + 2 * kWindowRadiusPx, kLanes);
  constexpr int kAtOnce = std::min(kPiece / kLanes, 4);
  VESTIGE_SHARED(float, strip, (kWindowSidePx + 2) * kRoom);
  float* sums = strip + kWindowSidePx * kRoom;
  float* squares = sums + kRoom;
  for (int start = 0; start < count; start += kPiece) {
    sync_lanes();
    for (int x = 0; x < kRoom; x += kLanes) {
      Real sum = 0.0f;
      Real square = 0.0f;
      VESTIGE_UNROLL
      for (int y = 0; y < kWindowSidePx; ++y) {
        const Real grey = to_real(load(right + (y - kWindowRadiusPx) * pitch + start + x - kWindowRadiusPx) - 128);
        store(grey, strip + y * kRoom + x);
        sum = sum + grey;
        square = square + grey * grey;
      }
      store(sum, sums + x);
      store(square, squares + x);
    }
    sync_lanes();
    for (int at = 0; at < kPiece && start + at < count; at += kAtOnce * kLanes) {
      Real product[kAtOnce] = {}, sum[kAtOnce] = {}, square[kAtOnce] = {};
      for (int x = 0; x < kWindowSidePx; ++x) {
        VESTIGE_UNROLL
        for (int i = 0; i < kAtOnce; ++i) {
          const int column = at + i * kLanes + x;
          Real part = 0.0f;
          VESTIGE_UNROLL
          for (int y = 0; y < kWindowSidePx; ++y)
            part = part + load(strip + y * kRoom + column) * wanted[y * kWindowSidePx + x];
          product[i] = product[i] + part;
          sum[i] = sum[i] + load(sums + column);
          square[i] = square[i] + load(squares + column);
        }
      }
      VESTIGE_UNROLL
      for (int i = 0; i < kAtOnce; ++i)
        store(product[i] * inverse_sqrt(max(square[i] - sum[i] * sum[i] * (1.0f / kWindowPixels), 1.0f)),
              scores + start + at + i * kLanes);
    }
  }
  sync_lanes();
}

/// Of `count` scores, or -1 if the best is poor or has a rival. The score before the first must be readable.
VESTIGE_TEAM int clear_best(const float* scores, int count) {
  Real highest = -1.0f;
  Int places = 0;
  for (int i = 0; i < count; i += kLanes) {
    const Mask is_higher = lane_index() < count - i && load(scores + i) > highest;
    highest = select(is_higher, load(scores + i), highest);
    places = select(is_higher, lane_index() + i, places);
  }
  const float best_score = max_of_lanes(highest);
  const int best = min_of_lanes(select(highest == best_score, places, Int(count)));
  if (best_score < 0.65f) return -1;
  // A whole pixel misses a peak by up to half of one, so a rival is judged by the top of its parabola.
  for (int i = 0; i < count; i += kLanes) {
    const Int at = lane_index() + i;
    const Real score = load(scores + i);
    const Real fall = score + score - load(scores + i - 1) - load(scores + i + 1);
    const Real tilt = load(scores + i + 1) - load(scores + i - 1);
    const Mask is_peak = at > 0 && at < count - 1 && at != best && score >= 0.4f && abs(tilt) < fall;
    if (any(is_peak && (1 - 1.4f * (1 - best_score) - 0.02f - score) * 8.0f * fall < tilt * tilt)) return -1;
  }
  return best;
}

/// Of a positive definite matrix, by the sweep operator.
VESTIGE_TEAM void invert(float (&matrix)[4][4]) {
  VESTIGE_UNROLL
  for (int k = 0; k < 4; ++k) {
    const float pivot = 1 / matrix[k][k];
    matrix[k][k] = 1;
    VESTIGE_UNROLL
    for (float& entry : matrix[k]) entry *= pivot;
    VESTIGE_UNROLL
    for (int i = 0; i < 4; ++i) {
      if (i == k) continue;
      const float share = matrix[i][k];
      matrix[i][k] = 0;
      VESTIGE_UNROLL
      for (int j = 0; j < 4; ++j) matrix[i][j] -= share * matrix[k][j];
    }
  }
}

/// Solves for the window's shift from `right`, for how that changes along x and y where the surface is slanted, and for
/// the little that rectification has left between the rows. NaN if it wanders off or fits badly.
VESTIGE_TEAM float refined_shift_px(const std::uint8_t* left, const std::uint8_t* right, int pitch,
                                    const Window& wanted) {
  const Window across = Window::of([&](int /*i*/, Int x, Int y) VESTIGE_LAMBDA {
    const Int three = gather_bytes<3>(left - 1, y * pitch + x);
    return to_real((three >> 16) - (three & 255)) * 0.5f;
  });
  const Window jacobian[4] = {
      across.centered(),
      Window::of([&](int i, Int x, Int /*y*/) VESTIGE_LAMBDA { return across.parts[i] * to_real(x); }).centered(),
      Window::of([&](int i, Int /*x*/, Int y) VESTIGE_LAMBDA { return across.parts[i] * to_real(y); }).centered(),
      Window::of([&](int /*i*/, Int x, Int y) VESTIGE_LAMBDA {
        return to_real(gather_bytes<1>(left + pitch, y * pitch + x) - gather_bytes<1>(left - pitch, y * pitch + x)) *
               0.5f;
      }).centered()};
  const float contrast = across.dot(across) / 4;
  const float priors[4] = {0, 3 * contrast, 2 * contrast, 0.3f * contrast};
  float inverse[4][4];
  VESTIGE_UNROLL
  for (int i = 0; i < 16; ++i) {
    if (i % 4 <= i / 4)
      inverse[i / 4][i % 4] = inverse[i % 4][i / 4] =
          jacobian[i / 4].dot(jacobian[i % 4]) + (i % 5 == 0 ? priors[i / 4] : 0);
  }
  invert(inverse);
  const float energy = wanted.dot(wanted);
  float warp[4] = {};
  float residual = 0;
  for (int iteration = 0; iteration < 4; ++iteration) {
    const float row = floorf(warp[3]);
    const Window found = Window::of([&](int /*i*/, Int x, Int y) VESTIGE_LAMBDA {
                           const Real at = to_real(x) * (1 + warp[1]) + to_real(y) * warp[2] + warp[0];
                           const Int column = floor_to_int(at);
                           const auto along = [&](Int two) VESTIGE_LAMBDA {
                             return lerp(to_real(two & 255), to_real(two >> 8), at - to_real(column));
                           };
                           const std::uint8_t* above = right + static_cast<int>(row) * pitch;
                           return lerp(along(gather_bytes<2>(above, y * pitch + column)),
                                       along(gather_bytes<2>(above + pitch, y * pitch + column)), warp[3] - row);
                         }).centered();
    const float gain = sqrtf(energy / found.dot(found));
    const Window error =
        Window::of([&](int i, Int /*x*/, Int /*y*/) VESTIGE_LAMBDA { return wanted.parts[i] - found.parts[i] * gain; });
    residual = error.dot(error) / energy;
    float pull[4];
    VESTIGE_UNROLL
    for (int i = 0; i < 4; ++i) pull[i] = jacobian[i].dot(error) - priors[i] * warp[i];
    const float before_px = warp[0];
    VESTIGE_UNROLL
    for (int i = 0; i < 16; ++i) warp[i / 4] += inverse[i / 4][i % 4] * pull[i % 4];
    const float reach_px = fabsf(warp[0]) + kWindowRadiusPx * (1 + fabsf(warp[1]) + fabsf(warp[2]));
    if (!(fabsf(warp[0]) < 1.5f && fabsf(warp[3]) < 1.5f && reach_px < kMarginPx - 0.01f)) return NAN;
    if (fabsf(warp[0] - before_px) < 0.03f && iteration > 0) break;
  }
  return residual < 0.35f ? warp[0] : NAN;
}

/// Both images are given at the patch's own pixel, which is `x` of `width` and kBorderPx from any border.
VESTIGE_TEAM float disparity_px(const std::uint8_t* left, const std::uint8_t* right, int pitch, int x, int width) {
  constexpr int kBeyondInfinityPx = 2;
  VESTIGE_SHARED(float, unit_window, kWindowParts* kLanes);
  VESTIGE_SHARED(float, padded_scores, 512 + 2 * kMaxLanes);
  float* scores = padded_scores + kMaxLanes;
  const Window wanted = Window::of([&](int /*i*/, Int dx, Int dy) VESTIGE_LAMBDA {
                          return to_real(gather_bytes<1>(left, dy * pitch + dx));
                        }).centered();
  const float scale = 1 / sqrtf(std::max(wanted.dot(wanted), 1e-6f));
  VESTIGE_UNROLL
  for (int i = 0; i < kWindowParts; ++i) store(wanted.parts[i] * scale, unit_window + i * kLanes);
  const int farthest = std::min(x - kMarginPx, std::min(width / 4, kLongestRunPx - 1 - kBeyondInfinityPx));
  const int count = farthest + kBeyondInfinityPx + 1;
  scores[-1] = scores[round_up(count, kLanes)] = 0;
  correlate(unit_window, right - farthest, pitch, count, scores);
  const int best = clear_best(scores, count);
  if (best <= 0) return NAN;
  const float found_px =
      static_cast<float>(farthest - best) - refined_shift_px(left, right - farthest + best, pitch, wanted);
  return found_px > -0.7f ? found_px : NAN;
}
