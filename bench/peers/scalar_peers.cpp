// For the families that no library has: the same maths, an element at a time, at -O3.
#include "bench/peers/peer.h"
#include "host/bench/fuse_case.h"
#include "host/bench/paint_case.h"
#include "host/bench/particle_case.h"
#include "host/bench/rollout_case.h"
#include "host/bench/rti_works.h"
#include "host/bench/scan_works.h"
#include "kernels/runtime/one_lane.h"
#include "tests/reference/particle.h"
#include "tests/reference/rollout.h"
#include "tests/reference/shading.h"

namespace vestige::kernels::one_lane::fusing {
#include "kernels/fuse/fusion.inl"
}

namespace vestige::kernels::one_lane::painting {
#include "kernels/paint/visibility.inl"
}

namespace vestige::bench {
namespace {

class ScalarRollouts final : public Trial {
 public:
  explicit ScalarRollouts(const Setup& /*setup*/) {}

  void run() override {
    const reference::Rollouts<float> rollouts(case_.problem, case_.field, case_.reference_m, case_.nominal_mps2);
    costs_ = rollouts.costs;
    mean_mps2_ = rollouts.mean;
  }

  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> logarithms(costs_.size());
    std::ranges::transform(costs_, logarithms.begin(), [](double cost) { return std::log(cost); });
    return logarithms;
  }

 private:
  RolloutCase case_;
  std::vector<float> costs_;
  std::vector<reference::Vector3<float>> mean_mps2_;
};

class ScalarParticles final : public Trial {
 public:
  explicit ScalarParticles(const Setup& /*setup*/) {}

  void run() override { misfits_m2_ = reference::particle_misfits_m2(case_.field, case_.particles, case_.beams, 1.0f); }

  [[nodiscard]] std::vector<double> answer() const override { return {misfits_m2_.begin(), misfits_m2_.end()}; }

 private:
  ParticleCase case_;
  std::vector<float> misfits_m2_;
};

template <bool kIsNear>
class ScalarShading final : public Trial {
 public:
  explicit ScalarShading(const Setup& /*setup*/) : sums_(case_.samples / 3) {}

  void run() override {
    for (std::size_t pixel = 0; pixel < sums_.size(); ++pixel) {
      const auto value = [&](std::size_t photo, int channel) {
        return static_cast<float>(case_.bytes[photo * case_.samples + 3 * pixel + channel]) / 255;
      };
      if constexpr (kIsNear) {
        sums_[pixel] = reference::near_terms<float>(case_.shading, kBandTerms, pixel, value).sum();
      } else {
        sums_[pixel] = reference::robust_normal<float>(case_.shading, pixel, value).sum();
      }
    }
  }

 private:
  BandCase case_{kShadingRows, 8, kIsNear};
  std::vector<float> sums_;
};

class ScalarPainting final : public Trial {
 public:
  explicit ScalarPainting(const Setup& /*setup*/) : merit_(surface_.radius_m.size()), colors_(merit_.size()) {}

  void run() override {
    using namespace kernels::one_lane;
    using namespace painting;
    const auto observation_of = [&](std::size_t i) {
      return observe(view_, load(surface_.position_m.view(), i), surface_.radius_m[i]);
    };
    grid_.assign(view_.grid_cells(), 0);
    for (std::size_t i = 0; i < merit_.size(); ++i) {
      const Observation at = observation_of(i);
      if (at.is_near_view)
        mark_ball(view_, at.cell_x, at.cell_y, at.reach_x, at.reach_y,
                  [&](int cell) { grid_[cell] = std::max(grid_[cell], at.nearness); });
    }
    for (std::size_t i = 0; i < merit_.size(); ++i) {
      const Observation at = observation_of(i);
      if (!at.is_near_view) continue;
      const Look look = look_at(view_, at, load(surface_.normal.view(), i), false, grid_.data());
      if (look.merit <= merit_[i]) continue;
      merit_[i] = look.merit;
      colors_[i] = sample_color(view_, pixels_.data(), look);
    }
  }

 private:
  kernels::PaintedSurface surface_ = wall_and_panel(kPaintedPerM);
  kernels::PhotoView view_ = view_from({});
  std::vector<std::int32_t> pixels_ = numbered_pixels(view_);
  std::vector<float> grid_, merit_;
  std::vector<std::int32_t> colors_;
};

class ScalarFusion final : public Trial {
 public:
  explicit ScalarFusion(const Setup& /*setup*/) {}

  void run() override {
    using namespace kernels::one_lane::fusing;
    CameraArrays cameras[3];
    for (int i = 0; i < 3; ++i) {
      const kernels::FusedCamera& camera = head_.cameras[i];
      std::vector<float>& nearness = nearness_[i];
      nearness.assign(camera.view.pixels(), 0);
      cameras[i] = {camera.view, camera.ray_x.data(), camera.ray_y.data(), nearness.data()};
      for (int pixel = 0; pixel < cameras[0].view.pixels(); ++pixel) {
        if (i == 0) nearness[pixel] = nearness_of_reading(head_.depth, cameras[0], z_m_.data(), pixel);
        const Footprint print = i == 0 ? Footprint{} : footprint(cameras[0], camera.view, pixel);
        for (int row = print.top; row <= print.bottom && print.is_in_view; ++row) {
          for (int at = row * camera.view.width + print.left; at <= row * camera.view.width + print.right; ++at)
            nearness[at] = std::max(nearness[at], print.nearness);
        }
      }
    }
    result_.resize(nearness_[1].size());
    for (int pixel = 0; pixel < std::ssize(result_); ++pixel)
      result_[pixel] = transfer_pixel(cameras[1], cameras[2], 128, pixel);
  }

 private:
  kernels::FuseSetup head_ = three_camera_head();
  std::vector<float> z_m_ = wall_and_panel_z_m(head_.cameras[0]);
  std::vector<float> nearness_[3];
  std::vector<kernels::one_lane::fusing::Transferred> result_;
};

}  // namespace

std::vector<Peer> scalar_peers() {
  return {{"rollouts", "scalar", prepare<ScalarRollouts>},      {"particles", "scalar", prepare<ScalarParticles>},
          {"normals", "scalar", prepare<ScalarShading<false>>}, {"near_ptm", "scalar", prepare<ScalarShading<true>>},
          {"paint", "scalar", prepare<ScalarPainting>},         {"fuse", "scalar", prepare<ScalarFusion>}};
}

}  // namespace vestige::bench
