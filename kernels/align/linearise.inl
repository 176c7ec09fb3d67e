// The gradient, and the products with the Hessian. That only shapes the step, so every seventh point is enough for it.

constexpr int kHessianStride = 7;
constexpr int kSomePoints = round_up(divide_up(kTilePoints, kHessianStride), kMostTeamLanes);

struct SomePoints {
  enum Field { kWeight, kSlopeX, kSlopeY, kFields };

  float* of_photos;  ///< kFields lists for each tile and photo.
  float* of_tiles;   ///< The covariance of the terms, and then how the terms follow a step.
  float* gains;      ///< As they were in the fit.
  int photos;

  [[nodiscard]] VESTIGE_TEAM float* at(Field field, int tile, int photo, int i) const {
    return of_photos + static_cast<std::size_t>((tile * photos + photo) * kFields + field) * kSomePoints + i;
  }
  [[nodiscard]] VESTIGE_TEAM float* covariance(int tile, int pair, int i) const {
    return of_tiles + static_cast<std::size_t>(tile * (kPairs + kSeriesTerms) + pair) * kSomePoints + i;
  }
  [[nodiscard]] VESTIGE_TEAM float* following(int tile, int term, int i) const {
    return covariance(tile, kPairs + term, i);
  }
};

struct Slopes {
  Real x, y;
};

/// `read(offset)` gives the prediction that many points further. A tile's border has no slope across itself.
template <class Read>
VESTIGE_TEAM Slopes slopes_at(const AlignTile& tile, Int x, Int y, Read read) {
  constexpr float kSlopePerDifference = 0.65f;  // Central differences understate the slopes of detail this fine.
  const Mask is_inside = x < tile.columns && y < tile.rows;
  return {select(is_inside && x > 0 && x < tile.columns - 1, (read(1) - read(-1)) * kSlopePerDifference, Real(0.0f)),
          select(is_inside && y > 0 && y < tile.rows - 1,
                 (read(kAlignTileSide) - read(-kAlignTileSide)) * kSlopePerDifference, Real(0.0f))};
}

/// How a value changes with each change of the homography.
VESTIGE_TEAM void find_jacobian(const AlignTile& tile, Int x, Int y, Slopes slopes, Real (&jacobian)[kWarpChanges]) {
  const Real at_x = to_real(x) * tile.step + tile.first_x;
  const Real at_y = to_real(y) * tile.step + tile.first_y;
  jacobian[2] = slopes.x * (1 / tile.step);
  jacobian[5] = slopes.y * (1 / tile.step);
  const Real outwards = -(jacobian[2] * at_x + jacobian[5] * at_y);
  jacobian[0] = jacobian[2] * at_x;
  jacobian[1] = jacobian[2] * at_y;
  jacobian[3] = jacobian[5] * at_x;
  jacobian[4] = jacobian[5] * at_y;
  jacobian[6] = outwards * at_x;
  jacobian[7] = outwards * at_y;
}

/// It may be past the tile's last.
VESTIGE_TEAM Int some_point(int i) { return (lane_index() + i) * kHessianStride; }

VESTIGE_TEAM void find_some_jacobian(const Model& model, const SomePoints& some, int tile, int photo, int i,
                                     Real (&jacobian)[kWarpChanges]) {
  find_jacobian(
      model.tiles[tile], some_point(i) & (kAlignTileSide - 1), some_point(i) >> 6,
      {load(some.at(SomePoints::kSlopeX, tile, photo, i)), load(some.at(SomePoints::kSlopeY, tile, photo, i))},
      jacobian);
}

VESTIGE_STEP void find_gradients(int item, Model model, SomePoints some, AlignSums* sums) {
  const int tile = model.first_tile + item / model.photos;
  const int photo = item % model.photos;
  const AlignTile shape = model.tiles[tile];
  const Plane predicted = model.whole(Model::kPredicted, tile, photo);
  const float* weights = model.plane_of(Model::kSpare, tile, photo);
  Real gradient[kWarpChanges] = {};
  predicted.for_each([&](int x, int y, Mask /*is_inside*/) VESTIGE_LAMBDA {
    const int point = y * kAlignTileSide + x;
    const Real pull =
        load(weights + point) * (load(model.plane_of(Model::kSeen, tile, photo) + point) - load(predicted.at(x, y)));
    Real jacobian[kWarpChanges];
    find_jacobian(shape, lane_index() + x, y,
                  slopes_at(shape, lane_index() + x, y,
                            [&](int offset) VESTIGE_LAMBDA { return load(predicted.at(x, y) + offset); }),
                  jacobian);
    VESTIGE_UNROLL
    for (int k = 0; k < kWarpChanges; ++k) gradient[k] = gradient[k] + jacobian[k] * pull;
  });
  VESTIGE_UNROLL
  for (int k = 0; k < kWarpChanges; ++k) sums[tile * model.photos + photo].gradient[k] = sum_of_lanes(gradient[k]);

  some.gains[tile * model.photos + photo] = model.gains[tile * model.photos + photo];
  for (int i = 0; i < kSomePoints; i += kLanes) {
    const Int x = some_point(i) & (kAlignTileSide - 1);
    const Int y = some_point(i) >> 6;
    const Int point = min(some_point(i), kTilePoints - 1);
    const Slopes slopes =
        slopes_at(shape, x, y, [&](int offset) VESTIGE_LAMBDA { return gather(predicted.values + offset, point); });
    store(select(x < shape.columns && y < shape.rows, gather(weights, point), Real(0.0f)),
          some.at(SomePoints::kWeight, tile, photo, i));
    store(slopes.x, some.at(SomePoints::kSlopeX, tile, photo, i));
    store(slopes.y, some.at(SomePoints::kSlopeY, tile, photo, i));
  }
}

VESTIGE_STEP void find_curvatures(int item, Model model, SomePoints some, AlignSums* sums) {
  const int tile = model.first_tile + item / model.photos;
  const int photo = item % model.photos;
  Real curvature[kPairs] = {};
  for (int i = 0; i < kSomePoints; i += kLanes) {
    Real jacobian[kWarpChanges];
    find_some_jacobian(model, some, tile, photo, i, jacobian);
    const Real weight = load(some.at(SomePoints::kWeight, tile, photo, i));
    VESTIGE_UNROLL
    for (int a = 0; a < kWarpChanges; ++a) {
      VESTIGE_UNROLL
      for (int b = 0; b <= a; ++b)
        curvature[pair_of(a, b)] = curvature[pair_of(a, b)] + weight * jacobian[a] * jacobian[b];
    }
  }
  VESTIGE_UNROLL
  for (int pair = 0; pair < kPairs; ++pair)
    sums[tile * model.photos + photo].curvature[pair] = kHessianStride * sum_of_lanes(curvature[pair]);
}

constexpr int kSomeTeams = kSomePoints / kLanes;

VESTIGE_STEP void keep_covariances(int item, Model model, SomePoints some) {
  const int tile = model.first_tile + item / kSomeTeams;
  const int i = item % kSomeTeams * kLanes;
  const float* gains = some.gains + tile * model.photos;
  Real covariance[kPairs];
  find_covariance(
      model, tile,
      [&](int photo)
          VESTIGE_LAMBDA { return load(some.at(SomePoints::kWeight, tile, photo, i)) * (gains[photo] * gains[photo]); },
      covariance);
  VESTIGE_UNROLL
  for (int pair = 0; pair < kPairs; ++pair) store(covariance[pair], some.covariance(tile, pair, i));
}

VESTIGE_STEP void find_holds(int item, Model model, float* holds) {
  const int tile = model.first_tile + item / kAlignTileSide;
  const int y = item % kAlignTileSide;
  for (int x = 0; x < kAlignTileSide; x += kLanes) {
    const int point = y * kAlignTileSide + x;
    Real hold = 0.0f;
    for (int photo = 0; photo < model.photos && x < model.tiles[tile].columns && y < model.tiles[tile].rows; ++photo) {
      const float* predicted = model.plane_of(Model::kPredicted, tile, photo) + point;
      const Slopes slopes = slopes_at(model.tiles[tile], lane_index() + x, y,
                                      [&](int offset) VESTIGE_LAMBDA { return load(predicted + offset); });
      hold =
          hold + load(model.plane_of(Model::kSpare, tile, photo) + point) * (slopes.x * slopes.x + slopes.y * slopes.y);
    }
    store(hold, holds + static_cast<std::size_t>(tile) * kTilePoints + point);
  }
}

VESTIGE_STEP void follow_steps(int item, Model model, SomePoints some, const float* steps) {
  const int tile = item / kSomeTeams;
  const int i = item % kSomeTeams * kLanes;
  Real terms[kSeriesTerms];
  fit_series(
      model,
      [&](int photo) VESTIGE_LAMBDA {
        Real jacobian[kWarpChanges];
        find_some_jacobian(model, some, tile, photo, i, jacobian);
        return weighted_sum(jacobian, steps + photo * kWarpChanges) *
               load(some.at(SomePoints::kWeight, tile, photo, i)) * some.gains[tile * model.photos + photo];
      },
      [&](int pair) VESTIGE_LAMBDA { return load(some.covariance(tile, pair, i)); }, terms);
  VESTIGE_UNROLL
  for (int k = 0; k < kSeriesTerms; ++k) store(terms[k], some.following(tile, k, i));
}

VESTIGE_STEP void push_along_steps(int item, Model model, SomePoints some, const float* steps, float* pushes) {
  const int tile = item / model.photos;
  const int photo = item % model.photos;
  Real push[kWarpChanges] = {};
  for (int i = 0; i < kSomePoints; i += kLanes) {
    Real jacobian[kWarpChanges];
    find_some_jacobian(model, some, tile, photo, i, jacobian);
    Real terms[kSeriesTerms];
    VESTIGE_UNROLL
    for (int k = 0; k < kSeriesTerms; ++k) terms[k] = load(some.following(tile, k, i));
    const Real pull = load(some.at(SomePoints::kWeight, tile, photo, i)) *
                      (weighted_sum(jacobian, steps + photo * kWarpChanges) -
                       weighted_sum(terms, model.series[photo].terms) * some.gains[item]);
    VESTIGE_UNROLL
    for (int k = 0; k < kWarpChanges; ++k) push[k] = push[k] + jacobian[k] * pull;
  }
  VESTIGE_UNROLL
  for (int k = 0; k < kWarpChanges; ++k) pushes[item * kWarpChanges + k] = kHessianStride * sum_of_lanes(push[k]);
}
