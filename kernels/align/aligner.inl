// The steps in their order. Each call waits once.

class TeamPhotoAligner final : public PhotoAligner {
 public:
  void set_images(const std::vector<GreyWindow>& windows, bool is_linear) override {
    const auto size_of = [](const GreyWindow& window) {
      return static_cast<std::size_t>(round_up(window.width, kMostTeamLanes)) * window.height;
    };
    std::size_t all = 0;
    std::size_t largest = 0;
    for (const GreyWindow& window : windows) {
      all += size_of(window);
      largest = std::max(largest, size_of(window));
    }
    float* next = queue_.fill_bytes(pixels_.reserve(all + kMostTeamLanes), all + kMostTeamLanes);
    std::vector<Plane> images;
    for (const GreyWindow& window : windows) {
      images.push_back({next, window.width, window.height, round_up(window.width, kMostTeamLanes)});
      queue_.upload_rows(next, images.back().pitch, window.values, window.width, window.height);
      next += size_of(window);
    }
    queue_.upload(images_, images);
    std::vector<float> tones(kToneSteps + 2);
    for (std::size_t i = 0; i < tones.size(); ++i)
      tones[i] = static_cast<float>(linear_from_srgb(static_cast<double>(i) / kToneSteps));
    const float* linear_of_level = is_linear ? nullptr : queue_.upload(tones_, tones);
    const std::size_t at_once = std::max<std::size_t>(scratch_floats() / (2 * largest + 1), 1);
    for (std::size_t first = 0; first < images.size(); first += at_once) {
      const std::size_t count = std::min(at_once, images.size() - first);
      queue_.run<find_detail>({count, 1}, images_.get() + first, linear_of_level, scratch(2 * largest * count),
                              largest);
    }
    queue_.wait();
  }

  std::vector<float> even_views(int columns, int rows, const std::vector<ImageWarp>& warps) override {
    const int pitch = round_up(columns, kMostTeamLanes);
    const std::size_t lines = warps.size() * rows;
    const Plane views{scratch(3 * lines * pitch), columns, rows, pitch};
    queue_.run<view_evenly>({warps.size(), 1}, images_.get(), queue_.send(warps_, warps), views,
                            static_cast<int>(warps.size()));
    std::vector<float> on_host;
    const float* padded = queue_.view(on_host, views.values, lines * pitch);
    queue_.wait();
    std::vector<float> values(lines * columns);
    for (std::size_t line = 0; line < lines; ++line)
      std::copy_n(padded + line * pitch, columns, &values[line * columns]);
    return values;
  }

  void set_tiles(const std::vector<AlignTile>& tiles, const std::vector<float>& series) override {
    std::vector<PhotoSeries> products(series.size() / kSeriesTerms);
    for (std::size_t photo = 0; photo < products.size(); ++photo) {
      PhotoSeries& own = products[photo];
      std::copy_n(&series[photo * kSeriesTerms], kSeriesTerms, own.terms);
      for (int i = 0; i < kSeriesTerms; ++i) {
        for (int j = 0; j <= i; ++j)
          own.doubled_pairs[pair_of(i, j)] =
              (own.pairs[pair_of(i, j)] = own.terms[i] * own.terms[j]) * (i == j ? 1.0f : 2.0f);
      }
    }
    tile_count_ = tiles.size();
    const auto photos = static_cast<int>(products.size());
    model_ = {queue_.upload(tiles_, tiles),
              queue_.upload(series_, products),
              photos,
              0,
              states_.reserve(tile_count_),
              gains_[0].reserve(tile_count_ * photos),
              gains_[1].reserve(tile_count_ * photos),
              errors_.reserve(tile_count_ * photos * kPlaneStride),
              term_sums_.reserve(tile_count_ * kAlignTileSide * kSeriesTerms),
              nullptr};
    some_ = {of_photos_.reserve(tile_count_ * photos * SomePoints::kFields * kSomePoints),
             of_tiles_.reserve(tile_count_ * (kPairs + kSeriesTerms) * kSomePoints),
             gains_[2].reserve(tile_count_ * photos), photos};
    holds_.reserve(tile_count_ * kTilePoints);
    has_fit_ = false;
  }

  std::vector<AlignSums> update(const std::vector<ImageWarp>& warps) override {
    std::vector<AlignSums> result(warps.size());
    AlignSums* sums = queue_.room_for(sums_, result.data(), result.size());
    for_each_batch(warps, [&](std::size_t tiles, Items photos, Items rows) {
      queue_.run<fit_tile_rows>(rows, model_, false);
      queue_.run<find_gradients>(photos, model_, some_, sums);
      queue_.run<find_curvatures>(photos, model_, some_, sums);
      queue_.run<keep_covariances>({tiles * kSomeTeams, 16}, model_, some_);
      queue_.run<find_holds>(rows, model_, holds_.get());
      queue_.run<reweigh_photos>(photos, model_);
      queue_.run<settle_tiles>({tiles, 1}, model_, true);
    });
    return fetched(std::move(result), sums);
  }

  std::vector<float> curvature_along(const std::vector<float>& given) override {
    std::vector<float> result(tile_count_ * given.size());
    float* pushes = queue_.room_for(results_, result.data(), result.size());
    const float* steps = queue_.send(steps_, given);
    queue_.run<follow_steps>({tile_count_ * kSomeTeams, 64}, model_, some_, steps);
    queue_.run<push_along_steps>({tile_count_ * model_.photos, 64}, model_, some_, steps, pushes);
    return fetched(std::move(result), pushes);
  }

  std::vector<float> agreement(const std::vector<ImageWarp>& warps) override {
    std::vector<float> result(2 * warps.size());
    float* sums = queue_.room_for(results_, result.data(), result.size());
    for_each_batch(warps, [&](std::size_t /*tiles*/, Items photos, Items rows) {
      queue_.run<fit_tile_rows>(rows, model_, true);
      queue_.run<correlate_photos>(photos, model_, sums);
    });
    return fetched(std::move(result), sums);
  }

  std::vector<float> holds() override { return fetched(std::vector<float>(tile_count_ * kTilePoints), holds_.get()); }

 private:
  /// What fits the CPU's caches, or keeps a GPU busy.
  static std::size_t scratch_floats() { return Queue::batch_bytes() / sizeof(float); }

  /// Steps read a row beyond a plane, and compute with what they find, so all of it is finite.
  float* scratch(std::size_t count) {
    if (const std::size_t padded = count + std::size_t{2} * kAlignTileSide; padded > cleared_)
      queue_.fill_bytes(scratch_.reserve(padded), cleared_ = padded);
    return scratch_.get() + kAlignTileSide;
  }

  template <class T>
  std::vector<T> fetched(std::vector<T> values, const T* from) {
    queue_.fetch(values.data(), from, values.size());
    queue_.wait();
    return values;
  }

  /// Samples a batch of tiles, gives them a first model if they have none, and calls `then`.
  template <class Then>
  void for_each_batch(const std::vector<ImageWarp>& given, Then then) {
    if (given.size() != tile_count_ * model_.photos) throw InputError("alignment needs a warp for each tile and photo");
    const std::size_t floats_each = std::size_t{Model::kScratchPlanes} * model_.photos * kPlaneStride;
    const std::size_t at_once =
        std::clamp<std::size_t>(scratch_floats() / floats_each, 1, std::max<std::size_t>(tile_count_, 1));
    const ImageWarp* warps = queue_.send(warps_, given);
    model_.scratch = scratch(at_once * floats_each);
    for (std::size_t first = 0; first < tile_count_; first += at_once) {
      const std::size_t tiles = std::min(at_once, tile_count_ - first);
      const Items photos(tiles * model_.photos, 8);
      const Items rows(tiles * kAlignTileSide, 8);
      model_.first_tile = static_cast<int>(first);
      queue_.run<sample_tiles>(photos, model_, images_.get(), warps, !has_fit_);
      if (!has_fit_) {
        queue_.run<settle_tiles>({tiles, 1}, model_, false);
        queue_.run<fit_tile_rows>(rows, model_, false);
        queue_.run<reweigh_photos>(photos, model_);
        queue_.run<settle_tiles>({tiles, 1}, model_, true);
      }
      then(tiles, photos, rows);
    }
    has_fit_ = true;
  }

  Queue queue_;
  std::size_t tile_count_ = 0, cleared_ = 0;
  bool has_fit_ = false;
  Model model_{};
  SomePoints some_{};
  Array<float> pixels_, tones_, scratch_, gains_[3], errors_, term_sums_, of_photos_, of_tiles_, holds_, steps_,
      results_;
  Array<Plane> images_;
  Array<ImageWarp> warps_;
  Array<AlignTile> tiles_;
  Array<PhotoSeries> series_;
  Array<TileState> states_;
  Array<AlignSums> sums_;
};
