#include "host/bench/generated.h"
#include "host/bench/trial.h"
#include "host/rti/align_level.h"
#include "host/rti/warp.h"
#include "kernels/runtime/random.h"
#include "kernels/stereo/stereo.h"

namespace vestige::bench {
namespace {

/// Squares of random grey, from 0 to 199.
int grey_at(int x, int y) { return static_cast<int>(kernels::mix_bits(x / 5 * 4096 + y / 5) % 200); }

class DescribeStereoPair final : public Trial {
 public:
  explicit DescribeStereoPair(const Setup& setup) : front_end_(setup.backend.stereo_front_end()) {
    kernels::Random random(1);
    for (int side = 0; side < 2; ++side) {
      kernels::PixelSources& sources = setup_.sides[side] = {kWidth, kHeight};
      for (int i = 0; i < kWidth * kHeight; ++i) {
        images_[side].push_back(grey_at(i % kWidth + 20 * side, i / kWidth) + random.below(8));
        const int across = i % kWidth * 250;
        const int down = i / kWidth * 230 + i % kWidth * 9;
        sources.first.push_back(down / 256 * kWidth + across / 256);
        sources.fractions.push_back(across % 256 + down % 256 * 256);
      }
    }
    front_end_->set_up(setup_);
    bytes = 2.0 * kWidth * kHeight;
  }

  void run() override { front_end_->describe(images_[0].data(), images_[1].data()); }

 private:
  static constexpr int kWidth = 752, kHeight = 480;

  kernels::StereoSetup setup_{kWidth, kHeight, {}, 1200};
  std::vector<std::uint8_t> images_[2];
  std::unique_ptr<kernels::StereoFrontEnd> front_end_;
};

class AlignPhotos final : public Trial {
 public:
  explicit AlignPhotos(const Setup& setup) : details_(windows(), kPhotos, false, setup.backend) {
    for (int photo = 0; photo < kPhotos; ++photo) lights_.push_back(spiral_light(photo, kPhotos));
    bytes = 4.0 * kPhotos * kSide * kSide;
  }

  void run() override {
    rti::AlignLevel(details_, {{{Vector2::Zero(), 1, kSide, kSide}}}, lights_, rti::box_of(kShape))
        .probe(std::vector<rti::Homography>(kPhotos, rti::scaling({0.3, 0.6})));
  }

 private:
  static constexpr int kPhotos = 48, kSide = 256;
  static constexpr ImageShape kShape{kSide, kSide, 8};

  static std::vector<rti::Window> windows() {
    kernels::Random random(1);
    std::vector<rti::Window> all(kPhotos, rti::Window(rti::box_of(kShape), 1, kShape));
    for (rti::Window& window : all) {
      for (int i = 0; i < kSide * kSide; ++i)
        window.values(i) = static_cast<float>(grey_at(i % kSide, i / kSide) + random.below(8)) / 255;
    }
    return all;
  }

  rti::DetailImages details_;
  std::vector<Vector3> lights_;
};

class WarpPhoto final : public Trial {
 public:
  explicit WarpPhoto(const Setup& setup) : backend_(setup.backend), result_(photo_->bytes.size()) {
    for (std::size_t i = 0; i < result_.size(); ++i) photo_->bytes[i] = static_cast<std::uint8_t>(kernels::mix_bits(i));
    bytes = 2.0 * static_cast<double>(result_.size());
  }

  void run() override {
    const rti::Homography turned{{1, 0.002, -1.3}, {-0.002, 1, 2.6}, {0, 0, 1}};
    const ImageShape shape = photo_->shape;
    rti::warped_rows(reader_of(photo_), turned, shape.width, shape.height, backend_)
        ->read_rows(shape.height, result_.data());
  }

 private:
  kernels::Backend backend_;
  std::shared_ptr<Image> photo_ = std::make_shared<Image>(ImageShape{2000, 1500, 8});
  std::vector<std::uint8_t> result_;
};

}  // namespace

std::vector<Work> image_works() {
  return {
      {"stereo", "stereo_pair", "A pair of 752 x 480 to 1,200 features with disparities", prepare<DescribeStereoPair>},
      {"resample", "warp", "A photo of 3 MP, turned a little, on one thread", prepare<WarpPhoto>},
      {"align", "align", "Two fits and the agreement of 48 photos, at 65,536 points", prepare<AlignPhotos>}};
}

}  // namespace vestige::bench
