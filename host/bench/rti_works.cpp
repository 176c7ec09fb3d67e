#include "host/bench/rti_works.h"

#include "host/bench/generated.h"
#include "host/rti/basis.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"
#include "vestige/rti.h"

namespace vestige::bench {
namespace {

class WholeFit final : public Trial {
 public:
  explicit WholeFit(const Setup& setup) : setup_(setup), lights_(light_file_of(setup)) {}

  void run() override {
    const RtiFitReport report = fit_rti(lights_, setup_.folder / "fit.ptm", {}, setup_.run_options());
    const double samples = 3.0 * report.width * report.height;
    operations = 2 * kBandTerms * samples * static_cast<double>(report.photos.size());
    bytes = samples * static_cast<double>(report.photos.size() + kBandTerms);
  }

 private:
  Setup setup_;
  Path lights_;
};

template <int kBits>
class PtmBand final : public Trial {
 public:
  explicit PtmBand(const Setup& setup)
      : projection_(kernels::make_ptm_projection(case_.pseudo_inverse, kBandTerms, kBandPhotos, kBits)),
        fitter_(setup.backend.ptm_fitter(projection_)),
        codes_(kBandTerms * case_.samples) {
    operations = 2.0 * kBandPhotos * static_cast<double>(codes_.size());
    bytes = static_cast<double>(case_.bytes.size() + 2 * codes_.size());
  }

  void run() override { fitter_->fit(case_.band(), codes_.data(), ranges_); }

  [[nodiscard]] std::vector<double> answer() const override {
    std::vector<double> levels;
    for (std::size_t i = 0; i < codes_.size(); i += kAnswerStep) {
      const auto [offset, step] = projection_.scales.at(i / case_.samples);
      levels.push_back(offset + step * codes_[i]);
    }
    return levels;
  }

 private:
  BandCase case_{kPtmRows, kBits, false};
  kernels::PtmProjection projection_;
  std::unique_ptr<kernels::PtmFitter> fitter_;
  std::vector<std::uint16_t> codes_;
  kernels::CodeRanges ranges_;
};

template <bool kIsNear>
class ShadedBand final : public Trial {
 public:
  explicit ShadedBand(const Setup& setup)
      : fitter_(setup.backend.shading_fitter(case_.shading)), codes_(kBandTerms * case_.samples) {
    bytes = static_cast<double>(case_.bytes.size() + 2 * case_.samples * (kIsNear ? kBandTerms : 2));
    // For each pixel and photo: five iterations of 14 sums and a weight, or a light, 21 + 18 sums and three gammas.
    operations = static_cast<double>(case_.bytes.size()) / 3 * (kIsNear ? 160 : 240);
  }

  void run() override {
    if constexpr (kIsNear) {
      fitter_->fit_terms(case_.band(), 0, kBandTerms, {}, codes_.data());
    } else {
      fitter_->fit_normals(case_.band(), 0, codes_.data(), &codes_[case_.samples]);
    }
  }

 private:
  BandCase case_{kShadingRows, 8, kIsNear};
  std::unique_ptr<kernels::ShadingFitter> fitter_;
  std::vector<std::uint16_t> codes_;
};

}  // namespace

Path light_file_of(const Setup& setup) { return setup.inputs.empty() ? generated_photos(setup) : setup.inputs[0]; }

BandCase::BandCase(int rows, int bits, bool has_near_lamps)
    : samples(std::size_t{3} * kBandWidth * rows),
      bytes(kBandPhotos * samples * bits / 8),
      shading{.width = kBandWidth, .bits = bits} {
  constexpr float kRayPerPixel = 0.6f / kBandWidth;
  shading.surface = {{-0.3f, 0.3f, -1}, {kRayPerPixel, 0, 0}, {0, -kRayPerPixel, 0}, {0, 0, -0.5f}};
  std::vector<Vector3> lights(kBandPhotos);
  kernels::Random random(1);
  std::uint8_t* byte = bytes.data();
  for (int photo = 0; photo < kBandPhotos; ++photo) {
    const Vector3& light = lights[photo] = spiral_light(photo, kBandPhotos);
    shading.lamps.push_back(kernels::to_float3(has_near_lamps ? Vector3(2.5 * light - Vector3(0, 0, 2)) : light));
    if (has_near_lamps) shading.powers.push_back(5);
    const auto level = static_cast<int>(40 + 150 * light.z());
    for (std::size_t left = samples * bits / 8; left > 0; --left)
      *byte++ = static_cast<std::uint8_t>(level + static_cast<int>(random.bits() & 31));
  }
  const Eigen::MatrixXd by_photos = rti::pseudo_inverse(Basis::ptm, lights).transpose();
  pseudo_inverse.assign(by_photos.data(), by_photos.data() + by_photos.size());
}

std::vector<Work> rti_works() {
  return {{"ptm", "rti_fit", "The whole of `rti fit`, 48 JPEGs of 12 MP to .ptm", prepare<WholeFit>},
          {"ptm", "ptm", "Six terms from 48 photos, 192,000 pixels of 8 bits", prepare<PtmBand<8>>},
          {"ptm", "ptm_16_bit", "The same at 16 bits", prepare<PtmBand<16>>},
          {"shading", "normals", "Robust normals from 48 photos, 32,000 pixels", prepare<ShadedBand<false>>},
          {"shading", "near_ptm", "Six terms under near lamps, likewise", prepare<ShadedBand<true>>}};
}

}  // namespace vestige::bench
