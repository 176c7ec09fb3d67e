// The model of each tile: a weighted fit of the series at every point, and the weights, gains and spreads that it
// gives.

constexpr int kTilePoints = kAlignTileSide * kAlignTileSide;

/// The planes of one tile's photos lie this far apart, so that they do not share a set of the cache.
constexpr int kPlaneStride = kTilePoints + kMostTeamLanes;

/// Terms are held towards 0 by their own spread over the tile. On flat paint that is all that tells a shift which
/// follows the light from a slope.
constexpr float kPriorWeight = 0.4f;

struct TileState {
  float term_variance[kSeriesTerms];
  float least_error;  ///< A weight is 1 over this plus the smoothed squared error.
};

/// For one photo: the series, its products by pairs, and those doubled off the diagonal.
struct PhotoSeries {
  float terms[kSeriesTerms], pairs[kPairs], doubled_pairs[kPairs];
};

/// Tiles go through the steps a batch at a time, which bounds the scratch.
struct Model {
  enum Scratch { kSeen, kPredicted, kFresh, kSpare, kScratchPlanes };

  const AlignTile* tiles;
  const PhotoSeries* series;
  int photos, first_tile;
  TileState* states;
  float* gains;  ///< For each tile and photo, as are the next two.
  float* new_gains;
  float* errors;     ///< A plane.
  float* term_sums;  ///< kSeriesTerms for each row of each tile.
  float* scratch;

  [[nodiscard]] VESTIGE_TEAM float* errors_of(int tile, int photo) const {
    return errors + static_cast<std::size_t>(tile * photos + photo) * kPlaneStride;
  }
  [[nodiscard]] VESTIGE_TEAM float* plane_of(Scratch which, int tile, int photo) const {
    return scratch +
           static_cast<std::size_t>(((tile - first_tile) * kScratchPlanes + which) * photos + photo) * kPlaneStride;
  }
  [[nodiscard]] VESTIGE_TEAM Plane whole(Scratch which, int tile, int photo) const {
    return {plane_of(which, tile, photo), tiles[tile].columns, tiles[tile].rows, kAlignTileSide};
  }
  [[nodiscard]] VESTIGE_TEAM Real weight(int tile, Real seen, Real error) const {
    return select(was_seen(seen), 1.0f / (error + states[tile].least_error), Real(0.0f));
  }
  [[nodiscard]] VESTIGE_TEAM Real weight(int tile, int photo, int point) const {
    return weight(tile, load(plane_of(kSeen, tile, photo) + point), load(errors_of(tile, photo) + point));
  }
};

/// With `starts`, the first weights are those of a model that predicts nothing.
VESTIGE_STEP void sample_tiles(int item, Model model, const Plane* images, const ImageWarp* warps, bool starts) {
  const int tile = model.first_tile + item / model.photos;
  const int photo = item % model.photos;
  const ImageWarp& warp = warps[tile * model.photos + photo];
  const Plane seen = model.whole(Model::kSeen, tile, photo);
  sample(images[warp.image], warp, seen);
  if (!starts) return;
  const Plane spare = model.whole(Model::kSpare, tile, photo);
  blur(
      seen, 1, [](Real value) VESTIGE_LAMBDA { return value * value; }, spare.values);
  blur(spare, 2, model.errors_of(tile, photo));
}

/// The covariance of the terms, by the sweep operator. `weight(photo)` includes the square of its gain.
template <class Weight>
VESTIGE_TEAM void find_covariance(const Model& model, int tile, Weight weight, Real (&matrix)[kPairs]) {
  VESTIGE_UNROLL
  for (Real& entry : matrix) entry = 0.0f;
  for (int photo = 0; photo < model.photos; ++photo) {
    const Real own = weight(photo);
    VESTIGE_UNROLL
    for (int i = 0; i < kPairs; ++i) matrix[i] = matrix[i] + own * model.series[photo].pairs[i];
  }
  VESTIGE_UNROLL
  for (int k = 0; k < kSeriesTerms; ++k)
    matrix[pair_of(k, k)] = matrix[pair_of(k, k)] * 1.0001f + kPriorWeight / model.states[tile].term_variance[k];
  VESTIGE_UNROLL
  for (int k = 0; k < kSeriesTerms; ++k) {
    const Real pivot = 1.0f / max(matrix[pair_of(k, k)], Real(1e-12f));
    VESTIGE_UNROLL
    for (int i = 0; i < kSeriesTerms; ++i) {
      VESTIGE_UNROLL
      for (int j = 0; j <= i; ++j) {
        if (i != k && j != k)
          matrix[pair_of(i, j)] = matrix[pair_of(i, j)] - matrix[pair_of(i, k)] * pivot * matrix[pair_of(j, k)];
      }
    }
    VESTIGE_UNROLL
    for (int i = 0; i < kSeriesTerms; ++i) matrix[pair_of(i, k)] = i == k ? -pivot : matrix[pair_of(i, k)] * pivot;
  }
  VESTIGE_UNROLL
  for (Real& entry : matrix) entry = -entry;
}

/// The terms that fit `weighted(photo)`: a value times its weight and its gain. `covariance(pair)` gives an entry.
template <class Weighted, class Covariance>
VESTIGE_TEAM void fit_series(const Model& model, Weighted weighted, Covariance covariance,
                             Real (&terms)[kSeriesTerms]) {
  Real sums[kSeriesTerms] = {};
  for (int photo = 0; photo < model.photos; ++photo) {
    const Real own = weighted(photo);
    VESTIGE_UNROLL
    for (int k = 0; k < kSeriesTerms; ++k) sums[k] = sums[k] + own * model.series[photo].terms[k];
  }
  VESTIGE_UNROLL
  for (int i = 0; i < kSeriesTerms; ++i) {
    terms[i] = 0.0f;
    VESTIGE_UNROLL
    for (int j = 0; j < kSeriesTerms; ++j) terms[i] = terms[i] + covariance(pair_of(i, j)) * sums[j];
  }
}

template <int kCount>
VESTIGE_TEAM Real weighted_sum(const Real (&values)[kCount], const float* weights) {
  Real sums[4] = {};
  VESTIGE_UNROLL
  for (int i = 0; i < kCount; ++i) sums[i % 4] = sums[i % 4] + values[i] * weights[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/// A team does a row. Leaving a photo out divides its residual by 1 - leverage. The fresh plane gets what the others
/// predict if `leaves_out`, and otherwise the squared error. The spare one gets the weights.
VESTIGE_STEP void fit_tile_rows(int item, Model model, bool leaves_out) {
  const int tile = model.first_tile + item / kAlignTileSide;
  const int y = item % kAlignTileSide;
  if (y >= model.tiles[tile].rows) return;
  const float* gains = model.gains + tile * model.photos;
  VESTIGE_SHARED(float, spreads, kSeriesTerms* kLanes);
  for (int k = 0; k < kSeriesTerms; ++k) store(Real(0.0f), spreads + k * kLanes);
  for (int x = 0; x < model.tiles[tile].columns; x += kLanes) {
    const auto at = [&](Model::Scratch which, int photo)
                        VESTIGE_LAMBDA { return model.plane_of(which, tile, photo) + y * kAlignTileSide + x; };
    Real covariance[kPairs];
    find_covariance(
        model, tile,
        [&](int photo) VESTIGE_LAMBDA {
          const Real weight = model.weight(tile, photo, y * kAlignTileSide + x);
          store(weight, at(Model::kSpare, photo));
          return weight * (gains[photo] * gains[photo]);
        },
        covariance);
    Real terms[kSeriesTerms];
    fit_series(
        model,
        [&](int photo)
            VESTIGE_LAMBDA { return load(at(Model::kSpare, photo)) * load(at(Model::kSeen, photo)) * gains[photo]; },
        [&](int pair) VESTIGE_LAMBDA { return covariance[pair]; }, terms);
    VESTIGE_UNROLL
    for (int k = 0; k < kSeriesTerms; ++k) {
      const Real spread = terms[k] * terms[k] + covariance[pair_of(k, k)] * kPriorWeight;
      store(load(spreads + k * kLanes) + select(lane_index() < model.tiles[tile].columns - x, spread, Real(0.0f)),
            spreads + k * kLanes);
    }
    for (int photo = 0; photo < model.photos; ++photo) {
      const Real seen = load(at(Model::kSeen, photo));
      const Real predicted = weighted_sum(terms, model.series[photo].terms) * gains[photo];
      const Real leverage = load(at(Model::kSpare, photo)) * (gains[photo] * gains[photo]) *
                            weighted_sum(covariance, model.series[photo].doubled_pairs);
      const Real left_out = (seen - predicted) / (1.0f - min(leverage, Real(0.95f)));
      store(predicted, at(Model::kPredicted, photo));
      store(leaves_out ? select(was_seen(seen), seen - left_out, Real(0.0f)) : left_out * (seen - predicted),
            at(Model::kFresh, photo));
    }
  }
  for (int k = 0; k < kSeriesTerms; ++k)
    model.term_sums[(tile * kAlignTileSide + y) * kSeriesTerms + k] = sum_of_lanes(load(spreads + k * kLanes));
}

/// Each photo's gain and smoothed errors, for the next fit.
VESTIGE_STEP void reweigh_photos(int item, Model model) {
  const int tile = model.first_tile + item / model.photos;
  const int photo = item % model.photos;
  const Plane predicted = model.whole(Model::kPredicted, tile, photo);
  const Plane spare = model.whole(Model::kSpare, tile, photo);
  Real along = 0.0f;
  Real square = 0.0f;
  predicted.for_each([&](int x, int y, Mask /*is_inside*/) VESTIGE_LAMBDA {
    const Real weighted = load(spare.at(x, y)) * load(predicted.at(x, y));
    along = along + weighted * load(model.whole(Model::kSeen, tile, photo).at(x, y));
    square = square + weighted * load(predicted.at(x, y));
  });
  const int own = tile * model.photos + photo;
  model.new_gains[own] =
      std::clamp(model.gains[own] * (sum_of_lanes(along) + 1) / (sum_of_lanes(square) + 1), 0.05f, 4.0f);
  blur(model.whole(Model::kFresh, tile, photo), 1, spare.values);
  blur(spare, 2, model.errors_of(tile, photo));
}

/// Of about every hundredth error, by bisection on its bits.
VESTIGE_TEAM float median_error(const Model& model, int tile) {
  constexpr int kStride = 101;
  const AlignTile shape = model.tiles[tile];
  float* some = model.plane_of(Model::kSpare, tile, 0);
  const int count = divide_up(shape.columns * shape.rows * model.photos, kStride);
  for (int i = first_own(); i < round_up(count, kLanes); i += kOwnStride) {
    const int row = i * kStride / shape.columns;
    some[i] = i < count ? model.errors_of(
                              tile, row / shape.rows)[row % shape.rows * kAlignTileSide + i * kStride % shape.columns]
                        : 1e30f;
  }
  int bits = 0;
  for (int bit = 1 << 30; bit > 1 << 12; bit >>= 1) {
    int below = 0;
    for (int i = 0; i < count; i += kLanes) below += count_lanes(bits_of(load(some + i)) < bits + bit);
    bits += below <= count / 2 ? bit : 0;
  }
  return max_of_lanes(real_of_bits(bits));
}

/// Before the first fit, `has_fit` is false.
VESTIGE_STEP void settle_tiles(int item, Model model, bool has_fit) {
  const int tile = model.first_tile + item;
  TileState& state = model.states[tile];
  state.least_error = 0.05f * median_error(model, tile) + 1e-6f;
  for (int k = first_own(); k < kSeriesTerms; k += kOwnStride) {
    float sum = 0;
    for (int y = 0; y < model.tiles[tile].rows && has_fit; ++y)
      sum += model.term_sums[(tile * kAlignTileSide + y) * kSeriesTerms + k];
    state.term_variance[k] =
        has_fit ? sum / static_cast<float>(model.tiles[tile].columns * model.tiles[tile].rows) + 1e-9f : 0.01f;
  }
  const float* gains = model.new_gains + tile * model.photos;
  float sum = 0;
  for (int photo = 0; photo < model.photos && has_fit; ++photo) sum += gains[photo];
  for (int photo = first_own(); photo < model.photos; photo += kOwnStride)
    model.gains[tile * model.photos + photo] = has_fit ? gains[photo] * static_cast<float>(model.photos) / sum : 1;
}

VESTIGE_STEP void correlate_photos(int item, Model model, float* sums) {
  const int tile = model.first_tile + item / model.photos;
  const int photo = item % model.photos;
  const auto plane = [&](Model::Scratch which) VESTIGE_LAMBDA { return model.whole(which, tile, photo); };
  const Plane own = plane(Model::kSpare);
  const Plane expected = plane(Model::kSeen);
  even_out(plane(Model::kSeen), plane(Model::kPredicted).values, own.values);
  even_out(plane(Model::kFresh), plane(Model::kPredicted).values, expected.values);
  Real product = 0.0f, own_square = 0.0f, expected_square = 0.0f;
  own.for_each([&](int x, int y, Mask /*is_inside*/) VESTIGE_LAMBDA {
    product = product + load(own.at(x, y)) * load(expected.at(x, y));
    own_square = own_square + load(own.at(x, y)) * load(own.at(x, y));
    expected_square = expected_square + load(expected.at(x, y)) * load(expected.at(x, y));
  });
  float* to = sums + std::size_t{2} * (tile * model.photos + photo);
  to[0] = sum_of_lanes(product);
  to[1] = sqrtf(sum_of_lanes(own_square) * sum_of_lanes(expected_square));
}
