// A swarm as a batch of tasks. `DeviceGp` solves those, in its back end's own way.

class TeamGpSolver final : public GpSolver {
 public:
  explicit TeamGpSolver(const Points& query_m)
      : queries_(static_cast<int>(query_m.size())),
        query_m_{queue_.upload(query_[0], query_m.x), queue_.upload(query_[1], query_m.y),
                 queue_.upload(query_[2], query_m.z)} {}

  void posterior_means(const GpSwarm& swarm, const GpHyperparameters& hyperparameters,
                       std::vector<float>& means) override {
    means.resize(swarm.views() * queries_);
    GpBatch batch = batch_of(swarm, {hyperparameters}, queries_);
    batch.means = queue_.room_for(means_, means.data(), means.size());
    gp_.solve(batch, queue_);
    queue_.fetch(means.data(), batch.means, means.size());
    queue_.wait();
  }

  std::vector<GpEvidence> weigh(const GpSwarm& swarm, const std::vector<GpHyperparameters>& candidates) override {
    const std::size_t samples = swarm.value.size();
    const std::size_t count = candidates.size() * samples;
    GpBatch batch = batch_of(swarm, candidates, 0);
    batch.pivots = batch.weights + count;
    gp_.solve(batch, queue_);
    const float* weights = queue_.view(on_host_, batch.weights, 2 * count);
    queue_.wait();
    std::vector<GpEvidence> evidence(candidates.size());
    for (std::size_t i = 0; i < count; ++i) {
      evidence[i / samples].log_determinant += std::log(weights[count + i]);
      evidence[i / samples].misfit += double{weights[i]} * swarm.value[i % samples];
    }
    return evidence;
  }

 private:
  GpBatch batch_of(const GpSwarm& swarm, const std::vector<GpHyperparameters>& candidates, int queries) {
    tasks_.clear();
    int most_samples = 0;
    int weights = 0;
    for (const GpHyperparameters& candidate : candidates) {
      const GpKernel kernel = checked_gp_kernel(candidate);
      for (int view = 0; view < static_cast<int>(swarm.views()); ++view) {
        const int samples = swarm.view_start[view + 1] - swarm.view_start[view];
        tasks_.push_back({kernel, swarm.view_start[view], samples, 0, queries, weights, view * queries});
        most_samples = std::max(most_samples, samples);
        weights += samples;
      }
    }
    if (most_samples > GpSwarm::kMaxSamples) {
      throw InputError("a view has " + std::to_string(most_samples) + " samples; the GP takes at most " +
                       std::to_string(GpSwarm::kMaxSamples));
    }
    const Points& at_m = swarm.position_m;
    return {queue_.send(sent_tasks_, tasks_),
            tasks_.size(),
            most_samples,
            queries,
            {queue_.send(samples_[0], at_m.x), queue_.send(samples_[1], at_m.y), queue_.send(samples_[2], at_m.z)},
            queue_.send(samples_[3], swarm.value),
            query_m_,
            weights_.reserve(std::size_t{2} * weights),
            nullptr,
            nullptr};
  }

  Queue queue_;
  DeviceGp gp_;
  Array<float> query_[3], samples_[4], weights_, means_;
  Array<GpTask> sent_tasks_;
  int queries_;
  PointsView query_m_;
  std::vector<GpTask> tasks_;
  std::vector<float> on_host_;
};
