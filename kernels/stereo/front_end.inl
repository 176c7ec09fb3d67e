// The steps in their order. A frame takes two copies to the back end, and one wait.

struct Corners {
  const std::int32_t* levels;  ///< Of each slot.
  const std::int32_t* places;
  const std::int32_t* counts;  ///< Of each level's slots, how many are in use.
};

struct CornerSlot {
  Level level;
  int x = 0, y = 0, pixel = -1;  // No pixel for a slot that is not in use.

  VESTIGE_TEAM CornerSlot(int slot, const Corners& corners, const Level* levels) : level(levels[corners.levels[slot]]) {
    if (slot - level.first_feature >= corners.counts[corners.levels[slot]]) return;
    x = corners.places[slot] & 0xffff;
    y = corners.places[slot] >> 16;
    pixel = level.first_pixel + y * level.pitch + x;
  }
};

VESTIGE_STEP void describe_corners(int slot, Corners corners, const Level* levels, const std::uint8_t* left,
                                   const std::uint8_t* smooth, const float* pattern, BinaryDescriptor* descriptors) {
  const CornerSlot corner(slot, corners, levels);
  if (corner.pixel >= 0)
    describe_patch(left + corner.pixel, smooth + corner.pixel, corner.level.pitch, pattern, descriptors[slot]);
}

VESTIGE_STEP void match_corners(int slot, Corners corners, const Level* levels, const std::uint8_t* left,
                                const std::uint8_t* right, StereoFeature* features) {
  const CornerSlot corner(slot, corners, levels);
  if (corner.pixel < 0) return;
  const Level& level = corner.level;
  const float disparity = disparity_px(left + corner.pixel, right + corner.pixel, level.pitch, corner.x, level.width);
  features[slot] = {(static_cast<float>(corner.x) + 0.5f) * level.across - 0.5f,
                    (static_cast<float>(corner.y) + 0.5f) * level.down - 0.5f, disparity * level.across,
                    static_cast<std::int16_t>(corners.levels[slot]), left[corner.pixel]};
}

class TeamStereoFrontEnd final : public StereoFrontEnd {
 public:
  void set_up(const StereoSetup& setup) override {
    setup_ = &setup;
    const Level end = lay_out_levels();
    std::vector<LevelRow> rows;
    std::vector<std::int32_t> cell_levels;
    std::vector<std::int32_t> slot_levels;
    for (int i = 0; i < static_cast<int>(levels_.size()); ++i) {
      const Level& level = levels_[i];
      for (int y = kBorderPx - kPatternRadiusPx; y < level.height - (kBorderPx - kPatternRadiusPx); ++y)
        rows.push_back({i, y});
      cell_levels.resize(level.first_cell + level.columns * level.rows, i);
      slot_levels.resize(level.first_feature + level.wanted + kMostTeamLanes, i);
    }
    row_count_ = rows.size();
    cell_count_ = end.first_cell;
    slot_count_ = end.first_feature;
    queue_.upload(device_levels_, levels_);
    queue_.upload(rows_, rows);
    queue_.upload(cell_levels_, cell_levels);
    queue_.upload(slot_levels_, slot_levels);
    queue_.upload(pattern_, descriptor_pattern());
    for (Array<std::uint8_t>* planes : {&pyramids_[0], &pyramids_[1], &scores_, &smooth_})
      queue_.fill_bytes(planes->reserve(end.first_pixel), end.first_pixel);
    candidates_.reserve(end.first_candidate);
    ranked_ = {priorities_.reserve(cell_count_ * kMostPerCell),
               queue_.fill_bytes(ranked_places_.reserve(cell_count_ * kMostPerCell), cell_count_ * kMostPerCell)};
    for (std::size_t side = 0; side < 2; ++side) {
      const PixelSources& sources = setup.sides[side];
      rectifications_[side] = {nullptr, sources.first.empty() ? nullptr : queue_.send(firsts_[side], sources.first),
                               queue_.send(fractions_[side], sources.fractions), sources.width};
    }
  }

  FeatureList describe(const std::uint8_t* left_image, const std::uint8_t* right_image) override {
    build_pyramids({left_image, right_image});
    const std::uint8_t* left = pyramids_[0].get();
    const Level* levels = device_levels_.get();
    queue_.run<score_corners>({row_count_, 256}, rows_.get(), levels, left, scores_.get());
    queue_.run<smooth_rows>({row_count_, 256}, rows_.get(), levels, left, smooth_.get());
    queue_.run<rank_corners>({cell_count_, 64}, cell_levels_.get(), levels, scores_.get(), candidates_.get(), ranked_);
    queue_.run<choose_corners>({levels_.size(), kPyramidLevels}, levels, ranked_, places_.reserve(slot_count_),
                               counts_.reserve(levels_.size()));
    const Corners corners{slot_levels_.get(), places_.get(), counts_.get()};
    queue_.run<describe_corners>({slot_count_, 256}, corners, levels, left, smooth_.get(), pattern_.get(),
                                 descriptors_.reserve(slot_count_));
    queue_.run<match_corners>({slot_count_, 128}, corners, levels, left, pyramids_[1].get(),
                              features_.reserve(slot_count_));
    const std::int32_t* counts = queue_.view(counts_on_host_, counts_.get(), levels_.size());
    const StereoFeature* features = queue_.view(on_host_.features, features_.get(), slot_count_);
    const BinaryDescriptor* descriptors = queue_.view(on_host_.descriptors, descriptors_.get(), slot_count_);
    queue_.wait();
    FeatureList found;
    for (std::size_t i = 0; i < levels_.size(); ++i) {
      const int first = levels_[i].first_feature;
      found.features.insert(found.features.end(), features + first, features + first + counts[i]);
      found.descriptors.insert(found.descriptors.end(), descriptors + first, descriptors + first + counts[i]);
    }
    return found;
  }

 private:
  /// Returns where a further level would start.
  Level lay_out_levels() {
    const double first_share = (1 - 1 / kPyramidStep) / (1 - std::pow(kPyramidStep, -kPyramidLevels));
    levels_.clear();
    Level next{};
    next.first_pixel = kRowAlignment;  // The first row is read a little before its start.
    double scale = 1;
    for (int i = 0; i < kPyramidLevels; ++i, scale *= kPyramidStep) {
      next.width = static_cast<int>(std::lrint(setup_->width / scale));
      next.height = static_cast<int>(std::lrint(setup_->height / scale));
      if (std::min(next.width, next.height) < 3 * kBorderPx) break;
      next.pitch = round_up(next.width, kRowAlignment);
      next.wanted = static_cast<int>(std::ceil(setup_->features * first_share / scale));
      const int width = next.width - 2 * kBorderPx;
      const int height = next.height - 2 * kBorderPx;
      const double side_px =
          std::max(16.0, std::sqrt(kCornersPerCell * width * height / static_cast<double>(next.wanted)));
      next.columns = static_cast<int>(std::ceil(width / side_px));
      next.rows = static_cast<int>(std::ceil(height / side_px));
      // No two peaks touch.
      next.cell_room = (width / next.columns / 2 + 1) * (height / next.rows / 2 + 1) + kMostTeamLanes;
      next.across = static_cast<float>(setup_->width) / static_cast<float>(next.width);
      next.down = static_cast<float>(setup_->height) / static_cast<float>(next.height);
      levels_.push_back(next);
      next.first_pixel += next.pitch * next.height;
      next.first_cell += next.columns * next.rows;
      next.first_candidate += next.columns * next.rows * next.cell_room;
      next.first_feature += next.wanted + kMostTeamLanes;
    }
    return next;
  }

  void build_pyramids(const std::array<const std::uint8_t*, 2>& images) {
    for (std::size_t side = 0; side < 2; ++side) {
      const PixelSources& sources = setup_->sides[side];
      images_[side].reserve(static_cast<std::size_t>(sources.width) *
                            (sources.height + 1));  // A row past the last is read.
      rectifications_[side].image =
          queue_.upload(images_[side], images[side], static_cast<std::size_t>(sources.width) * sources.height);
      queue_.run<rectify_rows>({setup_->height, 128}, rectifications_[side], levels_[0],
                               pyramids_[side].get() + levels_[0].first_pixel);
    }
    for (std::size_t i = 1; i < levels_.size(); ++i)
      queue_.run<shrink_rows>({2 * levels_[i].height, 512}, levels_[i - 1], levels_[i], pyramids_[0].get(),
                              pyramids_[1].get());
  }

  Queue queue_;
  const StereoSetup* setup_ = nullptr;
  std::vector<Level> levels_;
  std::size_t row_count_ = 0, cell_count_ = 0, slot_count_ = 0;
  Rectification rectifications_[2] = {};
  RankedCorners ranked_{};
  Array<Level> device_levels_;
  Array<LevelRow> rows_;
  Array<std::int32_t> firsts_[2], cell_levels_, slot_levels_, candidates_, priorities_, ranked_places_, places_,
      counts_;
  Array<std::uint16_t> fractions_[2];
  Array<std::uint8_t> images_[2], pyramids_[2], scores_, smooth_;
  Array<float> pattern_;
  Array<StereoFeature> features_;
  Array<BinaryDescriptor> descriptors_;
  std::vector<std::int32_t> counts_on_host_;
  FeatureList on_host_;
};
