// A team does a run.

template <class Sample>
VESTIGE_STEP void resample_run(int item, const PixelRun* runs, const std::uint8_t* source, std::uint8_t* result) {
  const PixelRun run = runs[item];
  for (int i = 0; i < 3 * run.pixels; i += kLanes) {
    const Real pixel = to_real(truncate_to_int((to_real(lane_index() + i) + 0.5f) * (1.0f / 3)));
    Real across[4];
    Real down[4];
    cubic_weights(pixel * run.step_x + run.first_x, across);
    cubic_weights(pixel * run.step_y + run.first_y, down);
    Real sum = 0.5f;
    VESTIGE_UNROLL
    for (int j = 0; j < 4; ++j) {
      const Sample* row = reinterpret_cast<const Sample*>(source + run.rows[j]) + i;
      sum = sum + down[j] * (across[0] * to_real(load(row)) + across[1] * to_real(load(row + 3)) +
                             across[2] * to_real(load(row + 6)) + across[3] * to_real(load(row + 9)));
    }
    store_some(truncate_to_int(sum), reinterpret_cast<Sample*>(result + run.to) + i, 3 * run.pixels - i);
  }
}

VESTIGE_STEP void copy_bytes(int item, const ByteCopy* copies, std::uint8_t* bytes) {
  const ByteCopy copy = copies[item];
  for (std::size_t i = first_own(); i < copy.bytes; i += kOwnStride) bytes[copy.to + i] = bytes[copy.from + i];
}

class TeamPhotoWarper final : public PhotoWarper {
 public:
  /// The CPU keeps the rows in its cache.
  [[nodiscard]] int rows_at_once() const override { return kOwnStride == 1 ? 1 : 64; }

  void resample(const std::vector<std::uint8_t>& source, const std::vector<PixelRun>& runs, int bits,
                Rows result) override {
    const Items items(runs.size(), std::max<std::size_t>(runs.size(), 1));  // Photos have a thread each.
    const PixelRun* sent_runs = queue_.send(runs_, runs);
    const std::uint8_t* sent = queue_.send(source_, source);
    std::uint8_t* room =
        result.resident != nullptr ? result.resident : queue_.room_for(result_, result.on_host, result.bytes);
    if (bits == 8) {
      queue_.run<resample_run<std::uint8_t>>(items, sent_runs, sent, room);
    } else {
      queue_.run<resample_run<std::uint16_t>>(items, sent_runs, sent, room);
    }
    queue_.fetch(result.on_host, room, result.bytes);
    queue_.wait();
  }

  std::shared_ptr<std::uint8_t> resident_room(std::size_t bytes) override {
    Array<std::uint8_t> room;
    queue_.room_for<std::uint8_t>(room, nullptr, bytes);
    return std::const_pointer_cast<std::uint8_t>(queue_.hand_over(room));
  }

  void patch(const std::vector<Rows>& stale, const std::vector<ByteCopy>& copies, Rows all) override {
    if (all.resident != nullptr) {
      for (const Rows& rows : stale) queue_.upload_rows(rows.resident, rows.bytes, rows.on_host, rows.bytes, 1);
      queue_.run<copy_bytes>({copies.size(), 64}, queue_.send(copies_, copies), all.resident);
      queue_.wait();
    }
    for (const ByteCopy& copy : copies) std::copy_n(all.on_host + copy.from, copy.bytes, all.on_host + copy.to);
  }

 private:
  Queue queue_;
  Array<PixelRun> runs_;
  Array<ByteCopy> copies_;
  Array<std::uint8_t> source_, result_;
};
