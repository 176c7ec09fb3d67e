// The steps in their order. A whole search is queued before the one wait.

class TeamShotScorer final : public ShotScorer {
 public:
  void set_target(const ShotTarget& target, const ShotRules& rules) override {
    check_shot_setup(target, rules);
    rules_ = rules;
    const auto count = static_cast<int>(target.wanted.size());
    const std::size_t padded = round_up(count, kMostTeamLanes);
    const std::vector<float> is_two_sided(target.is_two_sided.begin(), target.is_two_sided.end());
    std::vector<float> lists;
    for (const std::vector<float>* list :
         {&target.position_m.x, &target.position_m.y, &target.position_m.z, &target.normal.x, &target.normal.y,
          &target.normal.z, &target.wanted, &target.thickness_m, &is_two_sided}) {
      lists.insert(lists.end(), list->begin(), list->end());
      lists.insert(lists.end(), padded - count, count == 0 ? 0 : list->back());
    }
    const float* all = queue_.upload(lists_, lists);
    const auto list = [&](int i) { return all + i * padded; };
    target_ = {{list(0), list(1), list(2)}, {list(3), list(4), list(5)}, list(6), list(7), list(8), count};
  }

  void score(Raycaster& scene, const Points& positions_m, const GpHyperparameters& hyperparameters,
             std::vector<ShotScore>& scores) override {
    std::vector<Eye> eyes(positions_m.size());
    for (std::size_t i = 0; i < eyes.size(); ++i) eyes[i] = {positions_m[i], 1};
    make_room(eyes.size());
    queue_.upload(eyes_, eyes);
    queue_scores(scene, checked_gp_kernel(hyperparameters), nullptr);
    scores.resize(views_);
    queue_.fetch(scores.data(), scores_.get(), views_);
    queue_.wait();
  }

  void climb(Raycaster& scene, const OpenSpace& open, const SwarmRules& swarm, const std::vector<float>& draws,
             const GpHyperparameters& hyperparameters, std::vector<Particle>& particles) override {
    if (draws.size() != particles.size() * swarm.iterations * SwarmRules::kDrawsPerMove)
      throw InputError("a swarm needs random numbers for each move");
    const DistanceField& field = *open.field;
    const SpaceView space{
        queue_.send(centimetres_, field.centimetres),
        field.first_node_m,
        1 / field.spacing_m,
        field.size,
        open.clearance_m,
        open.lowest_m,
        open.highest_m,
        queue_.send(outline_m_, open.outline_m),
        static_cast<int>(open.outline_m.size()),
        queue_.send(nodes_, open.nodes, static_cast<std::size_t>(open.size.x) * open.size.y * open.size.z),
        open.first_node_m,
        1 / open.spacing_m,
        open.size};
    const GpKernel kernel = checked_gp_kernel(hyperparameters);
    const auto count = static_cast<int>(particles.size());
    make_room(count);
    const float* sent_draws = queue_.send(draws_, draws);
    Particle* bests = queue_.upload(bests_, particles);
    for (int iteration = 0; iteration < swarm.iterations; ++iteration) {
      queue_.run<move_particles>({divide_up(count, kMostTeamLanes), 1}, swarm, iteration, sent_draws, space, bests,
                                 count, motions_.reserve(count), eyes_.reserve(count));
      queue_scores(scene, kernel, bests);
    }
    queue_.fetch(particles.data(), bests, particles.size());
    queue_.wait();
  }

  GpSwarm last_samples() override {
    std::vector<GpTask> tasks_on_host;
    std::vector<float> positions_on_host, values_on_host;
    const GpTask* tasks = queue_.view(tasks_on_host, tasks_.get(), views_);
    const float* x = queue_.view(positions_on_host, facing_.of(FacingPoints::kX, 0), 3 * facing_.plane);
    const float* values = queue_.view(values_on_host, facing_.of(FacingPoints::kDeparture, 0), facing_.plane);
    queue_.wait();
    GpSwarm swarm;
    for (std::size_t view = 0; view < views_; ++view) {
      for (int i = tasks[view].first_sample; i < tasks[view].first_sample + tasks[view].samples; ++i)
        swarm.add_sample({x[i], x[facing_.plane + i], x[2 * facing_.plane + i]}, values[i]);
      swarm.end_view();
    }
    return swarm;
  }

 private:
  void make_room(std::size_t views) {
    views_ = views;
    const int room = round_up(target_.count, kMostTeamLanes) + kMostTeamLanes;
    // The extra line keeps the fields from sharing a set of the cache.
    const std::size_t plane = (views * room / kMostTeamLanes | 1) * kMostTeamLanes;
    const std::size_t size = plane * FacingPoints::kFields;
    // Padding is computed with, so it must not hold the slow numbers that chance might put there.
    if (size > cleared_) queue_.fill_bytes(values_.reserve(size), cleared_ = size);
    facing_ = {values_.get(), room, plane, counts_.reserve(views), priors_.reserve(views)};
  }

  void queue_scores(Raycaster& scene, const GpKernel& kernel, Particle* bests) {
    queue_.run<find_facing_points>({views_, 5}, target_, rules_, eyes_.get(), facing_);
    queue_.run<cast_to_facing_points>({views_ * kTeamsPerView, 2 * kTeamsPerView}, scene.grid(), rules_.rays,
                                      eyes_.get(), facing_);
    queue_.run<pose_gp_tasks>({views_, 256}, kernel, rules_.rays, facing_, tasks_.reserve(views_));
    const PointsView points_m = facing_.three(FacingPoints::kX, 0);
    float* departures = facing_.of(FacingPoints::kDeparture, 0);
    gp_.solve({tasks_.get(), views_, rules_.rays, target_.count, points_m, departures, points_m,
               weights_.reserve(views_ * ShotRules::kMostRays), nullptr, departures},
              queue_);
    queue_.run<frame_shots>({views_, 5}, rules_, eyes_.get(), facing_, scores_.reserve(views_), bests);
  }

  Queue queue_;
  DeviceGp gp_;
  ShotRules rules_;
  TargetView target_{};
  FacingPoints facing_{};
  std::size_t views_ = 0, cleared_ = 0;
  Array<float> lists_, values_, priors_, weights_, draws_;
  Array<std::int32_t> counts_;
  Array<Eye> eyes_;
  Array<GpTask> tasks_;
  Array<ShotScore> scores_;
  Array<Particle> bests_;
  Array<Motion> motions_;
  Array<std::uint8_t> centimetres_, nodes_;
  Array<Float3> outline_m_;
};
