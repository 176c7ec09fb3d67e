#include "kernels/backends/self_check.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "vestige/error.h"

namespace vestige::kernels {
namespace {

/// A case's outputs, each divided by the difference that rounding may cause.
class Outputs {
 public:
  template <class Values>
  void add(const Values& values, double tolerance) {
    for (const auto value : values) scaled_.push_back(static_cast<double>(value) / tolerance);
  }
  template <class Values>
  void add_exact(const Values& values) {
    add(values, 0.5);
  }

  [[nodiscard]] std::string difference_from(const Outputs& expected) const {
    if (scaled_.size() != expected.scaled_.size()) return "its results differ from the CPU's in number";
    std::size_t wrong = 0;
    for (std::size_t i = 0; i < scaled_.size(); ++i) wrong += std::abs(scaled_[i] - expected.scaled_[i]) <= 1 ? 0 : 1;
    if (wrong == 0) return {};
    return std::to_string(wrong) + " of " + std::to_string(scaled_.size()) + " results differ from the CPU's";
  }

 private:
  std::vector<double> scaled_;
};

class Dice {
 public:
  int below(int end) { return static_cast<int>(engine_() % end); }
  float real(float limit) { return (static_cast<float>(below(20001)) / 10000 - 1) * limit; }
  Float3 point(float limit) { return {real(limit), real(limit), real(limit)}; }
  Int3 voxel(int limit) { return {below(2 * limit) - limit, below(2 * limit) - limit, below(2 * limit) - limit}; }

 private:
  std::minstd_rand engine_{1};
};

Outputs run_raycast(const Backend& backend) {
  Dice dice;
  std::vector<Int3> occupied(4000);
  for (Int3& voxel : occupied) voxel = dice.voxel(40);
  Rays rays;
  for (int i = 0; i < 300; ++i) {
    const Float3 d = dice.point(1);
    const float length = std::hypot(d.x, d.y, d.z);
    rays.push_back(dice.point(5), {d.x / length, d.y / length, d.z / length}, 8);
  }
  RayHits hits;
  backend.raycaster(make_ray_grid(0.1f, occupied, {occupied.begin(), occupied.begin() + 2000}))->cast(rays, hits);
  Outputs outputs;
  outputs.add(hits.distance_m, 1e-3);
  outputs.add_exact(hits.kind);
  return outputs;
}

Outputs run_gp(const Backend& backend) {
  Dice dice;
  Points query;
  for (int i = 0; i < 150; ++i) query.push_back(dice.point(1));
  GpSwarm swarm;
  for (const int samples : {70, 0, 140}) {
    for (int i = 0; i < samples; ++i) swarm.add_sample(dice.point(1), static_cast<float>(dice.below(2)));
    swarm.end_view();
  }
  std::vector<float> means;
  backend.gp_solver(query)->posterior_means(swarm, {.length_m = 0.4f, .signal = 1, .noise = 0.2f}, means);
  Outputs outputs;
  outputs.add(means, 2e-3);
  return outputs;
}

Outputs run_ptm(const Backend& backend) {
  constexpr std::size_t kPhotos = 9;
  constexpr std::size_t kTerms = 6;
  constexpr std::size_t kSamples = 700;
  Dice dice;
  std::vector<double> weights(kTerms * kPhotos);
  for (double& weight : weights) weight = dice.real(1);
  std::vector<std::uint8_t> samples(kPhotos * kSamples);
  for (std::uint8_t& sample : samples) sample = dice.below(256);
  const auto fitter = backend.ptm_fitter(make_ptm_projection(weights, kTerms, kPhotos, 8));
  std::vector<std::uint16_t> codes(kTerms * kSamples);
  CodeRanges ranges;
  fitter->fit({samples.data(), kSamples, kSamples}, codes.data(), ranges);
  Outputs outputs;
  outputs.add(codes, 1.5);
  for (const CodeRange& range : ranges) outputs.add(std::array{range.low, range.high}, 1.5);
  return outputs;
}

Outputs run_nearest(const Backend& backend) {
  Dice dice;
  Points surface;
  for (int i = 0; i < 600; ++i) {
    const Float3 p = dice.point(2);
    surface.push_back({p.x, p.y, 0.2f * p.x * p.y});
  }
  const auto index = backend.point_index(surface);
  Neighbours found;
  index->find_nearest(surface, 4, 0.3f, found);
  index->estimate_normals(10, {0, 0, 9});
  Linearization at;
  at.translation_m = {0.01f, -0.02f, 0.03f};
  Outputs outputs;
  outputs.add(found.squared_distance_m2, 1e-5);
  outputs.add(index->normals().x, 1e-2);
  outputs.add(index->linearize(*index, at).sums, 0.5);

  // Thrust sorts a few thousand points in one block, and a scan with other kernels.
  Points scan;
  for (int i = 0; i < 12000; ++i) scan.push_back(dice.point(20));
  backend.point_index(scan)->find_nearest(scan, 1, 0.01f, found);
  outputs.add_exact(found.index);
  return outputs;
}

Outputs run_rollout(const Backend& backend) {
  Dice dice;
  DistanceField field{.first_node_m = {-2, -2, -2}, .spacing_m = 1, .size = {5, 5, 5}, .centimetres = {}};
  for (int i = 0; i < 125; ++i) field.centimetres.push_back(80 + dice.below(100));
  RolloutProblem problem;
  problem.samples = 300;
  problem.obstacles = {.weight = 1, .avoid_m = 0.3f, .detect_m = 1.5f};
  std::vector<Float3> reference(40);
  for (Float3& point : reference) point = dice.point(0.5f);
  RolloutResult result;
  backend.rollout_sampler(field)->improve(problem, reference, std::vector<Float3>(reference.size()), result);
  Outputs outputs;
  outputs.add(result.costs, 0.05);
  for (const Float3& u : result.mean_controls_mps2) outputs.add(std::array{u.x, u.y, u.z}, 1e-3);
  return outputs;
}

Outputs run_octree(const Backend& backend) {
  Dice dice;
  std::vector<VoxelBlock> blocks(2);
  for (int index = 0; index < 3000; ++index) blocks[dice.below(2)].set(index, dice.below(4) == 0 ? kOccupied : kFree);
  const auto codec = backend.voxel_codec();
  const CodedVoxels coded = codec->encode(blocks);
  Outputs outputs;
  outputs.add_exact(coded.words);
  for (const VoxelBlock& block : codec->decode(coded)) {
    for (const std::uint64_t row : block.rows) outputs.add_exact(std::array{row & 0xffffffffU, row >> 32});
  }
  return outputs;
}

Outputs run_shading(const Backend& backend) {
  constexpr std::size_t kPhotos = 24;
  constexpr std::size_t kSamples = std::size_t{3} * 150;
  Dice dice;
  ShadingSetup setup{.width = 50, .surface = {{-0.2f, 0, -1}, {0.01f, 0, 0}, {0, -0.01f, 0}, {0, 0, -0.5f}}};
  std::vector<std::uint8_t> samples;
  for (std::size_t photo = 0; photo < kPhotos; ++photo) {
    const Float3 lamp = {dice.real(2), dice.real(2), dice.real(0.5f)};
    setup.lamps.push_back(lamp);
    setup.powers.push_back(6);
    for (std::size_t i = 0; i < kSamples; ++i) samples.push_back(140 + static_cast<int>(20 * lamp.x) + dice.below(4));
  }
  const auto fitter = backend.shading_fitter(setup);
  std::array<CodeScale, kMaxTerms> scales;
  scales.fill({-2000, 0.0625});
  std::vector<std::uint16_t> images(8 * kSamples);
  fitter->fit_terms({samples.data(), kSamples, kSamples}, 2, 6, scales, images.data());
  fitter->fit_normals({samples.data(), kSamples, kSamples}, 2, &images[6 * kSamples], &images[7 * kSamples]);
  Outputs outputs;
  outputs.add(images, 30);
  return outputs;
}

Outputs run_match(const Backend& backend) {
  Dice dice;
  const auto draw = [&](std::size_t count) {
    Descriptors descriptors{33, std::vector<float>(33 * count)};
    for (float& value : descriptors.values) value = static_cast<float>(dice.below(64));  // Whole, so sums are exact.
    return descriptors;
  };
  const Descriptors queries = draw(100);
  const DescriptorMatches matches = backend.descriptor_matcher()->match(queries, draw(150));
  Outputs outputs;
  outputs.add_exact(matches.index);
  outputs.add_exact(matches.second_squared_distance);
  return outputs;
}

Outputs run_hamming(const Backend& backend) {
  Dice dice;
  const auto draw = [&](std::size_t count) {
    std::vector<BinaryDescriptor> descriptors(count);
    for (BinaryDescriptor& descriptor : descriptors)
      for (std::uint32_t& word : descriptor.words) word = dice.below(1 << 30) * 5U;
    return descriptors;
  };
  const std::vector<BinaryDescriptor> queries = draw(50);
  Outputs outputs;
  for (const HammingMatch& match : backend.hamming_matcher()->match(queries, draw(300)))
    outputs.add_exact(std::array{match.index, match.bits, match.second_bits});
  return outputs;
}

/// A small wall before a large one. The points lie clear of every edge, where rounding could decide.
Outputs run_paint(const Backend& backend) {
  PaintedSurface surface;
  for (int i = 0; i < 600; ++i) {
    const int row = i / 20;
    const bool is_near = row >= 20;
    const float depth_m = is_near ? 2 : 4;
    const float x = 0.04f * static_cast<float>(i % 20) - 0.38f;
    const float y = 0.04f * static_cast<float>(row % 20) - 0.38f;
    surface.position_m.push_back({x * depth_m, y * depth_m, depth_m});
    surface.normal.push_back({0, 0, -1});
    surface.radius_m.push_back(0.02f * depth_m);
    surface.is_two_sided.push_back(0);
  }
  const PhotoView view{.width = 64,
                       .height = 64,
                       .focal_x_px = 64,
                       .focal_y_px = 64,
                       .center_x_px = 31.5f,
                       .center_y_px = 31.5f,
                       .distortion = {-0.1f},
                       .grid_left = -0.6f,
                       .grid_top = -0.6f,
                       .cells_per_unit = 100,
                       .grid_columns = 120,
                       .grid_rows = 120};
  std::vector<std::int32_t> pixels(std::size_t{64} * 64);
  for (std::size_t i = 0; i < pixels.size(); ++i) pixels[i] = static_cast<std::int32_t>(i % 64 * 2 + i / 64);
  const auto painter = backend.painter(surface);
  painter->paint(view, pixels);
  const Painting painting = painter->painting();
  Outputs outputs;
  outputs.add_exact(painting.photo);
  outputs.add(painting.color, 1);
  return outputs;
}

Outputs run_carve(const Backend& backend) {
  Dice dice;
  std::vector<Int3> ends_ticks(200);
  for (Int3& end : ends_ticks) {
    const Int3 ticks = dice.voxel(12 * kTicksPerVoxel);
    end = {ticks.x | 1, ticks.y | 1, ticks.z | 1};
  }
  Outputs outputs;
  carve(*backend.carver(), {1, 63, 127}, ends_ticks, [&](Int3 cell, const std::uint64_t* words) {
    outputs.add_exact(std::array{cell.x, cell.y, cell.z});
    for (int z = 0; z < 8; ++z) outputs.add_exact(std::array{words[z] & 0xffffffffU, words[z] >> 32});
  });
  return outputs;
}

/// A step in a wall, and a second camera that is shifted by whole pixels at both depths, so no rounding decides.
Outputs run_fuse(const Backend& backend) {
  FusedCamera camera{{.width = 32, .height = 24, .focal_x_px = 32, .focal_y_px = 32}};
  camera.view.most_squared_radius = 4;
  std::vector<float> readings_m;
  for (int row = 0; row < 24; ++row) {
    for (int column = 0; column < 32; ++column) {
      camera.ray_x.push_back(static_cast<float>(column) / 32);
      camera.ray_y.push_back(static_cast<float>(row) / 32);
      readings_m.push_back(column < 16 ? 1 : 4);
    }
  }
  FuseSetup setup{.cameras = {camera, camera}};
  setup.cameras[1].view.translation_m.x = 0.125f;
  const auto fuser = backend.fuser(setup);
  fuser->set_depth(readings_m);
  Outputs outputs;
  outputs.add(fuser->nearness(1), 1e-4);
  outputs.add(fuser->transfer(0, 1).u_px, 1e-2);
  return outputs;
}

/// A wall that a plate half hides, from positions that see more or less of it.
Outputs run_shot(const Backend& backend) {
  constexpr int kPoints = 200;
  Dice dice;
  ShotTarget target{{},
                    {},
                    std::vector<float>(kPoints, 1.0f / kPoints),
                    std::vector<float>(kPoints),
                    std::vector<std::uint8_t>(kPoints)};
  for (int i = 0; i < kPoints; ++i) {
    target.position_m.push_back({dice.real(2), 0, dice.real(2)});
    target.normal.push_back({0, -1, 0});
  }
  std::vector<Int3> plate(400);
  for (int i = 0; i < 400; ++i) plate[i] = {-1 - i % 20, -10, i / 20 - 10};
  std::vector<ShotScore> scores;
  backend.shot_scorer(target, {})
      ->score(*backend.raycaster(make_ray_grid(0.2f, plate)), {{1, -1, 9}, {-6, -5, -4}, {0, 1, 0}},
              {0.4f, 0.5f, 0.15f}, scores);
  Outputs outputs;
  for (const ShotScore& shot : scores)
    outputs.add(std::array{shot.score, shot.gain, shot.forward.x, shot.forward.z}, 0.01);
  return outputs;
}

/// Every beam ends on a node, so no rounding decides.
Outputs run_particle(const Backend& backend) {
  Dice dice;
  DistanceField field{
      .first_node_m = {-8, -8, -8}, .size = {16, 16, 16}, .centimetres = std::vector<std::uint8_t>(4096)};
  for (std::uint8_t& node : field.centimetres) node = static_cast<std::uint8_t>(dice.below(256));
  const auto on_node = [&] {
    const Int3 node = dice.voxel(5);
    return Float3{static_cast<float>(node.x), static_cast<float>(node.y), static_cast<float>(node.z)};
  };
  Particles particles{{}, std::vector<float>(150, 0), std::vector<float>(150, 1)};
  for (int i = 0; i < 150; ++i) particles.position_m.push_back(on_node());
  std::vector<BeamEnd> beams(140);
  for (BeamEnd& beam : beams) beam.end_m = on_node();
  std::vector<float> misfits_m2;
  backend.particle_scorer(field)->score(particles, beams, 2, misfits_m2);
  Outputs outputs;
  outputs.add(misfits_m2, 0.01);
  return outputs;
}

}  // namespace

std::string check_family(const Backend& backend, std::string_view family) {
  constexpr std::array kCases = {run_raycast, run_gp,      run_ptm,      run_nearest, run_rollout,
                                 run_octree,  run_shading, run_match,    run_paint,   run_carve,
                                 run_fuse,    run_shot,    run_particle, run_hamming};
  const auto run = kCases.at(std::ranges::find(kFamilies, family) - kFamilies.begin());
  try {
    return run(backend).difference_from(run(cpu_backend()));
  } catch (const Cancelled&) {
    throw;
  } catch (const Error& error) {
    return error.what();
  }
}

}  // namespace vestige::kernels
