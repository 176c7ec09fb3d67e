// A depth picture of 176 x 144 into a colour and a thermal camera, and each colour pixel into the thermal picture. The
// scalar row is the same maths, a pixel at a time.
#include "bench/kernels/rows.h"
#include "kernels/runtime/one_lane.h"
#include "tests/support/fuse_case.h"

namespace vestige::kernels::one_lane {
#include "kernels/fuse/fusion.inl"
}

namespace vestige::bench {
namespace {

using namespace kernels::one_lane;

kernels::FuseSetup head() {
  return {.cameras = {test::plain_camera(176, 144, 128), test::plain_camera(1280, 960, 1342, 0.04f),
                      test::plain_camera(640, 512, 466, -0.1f)}};
}

void scalar(benchmark::State& state) {
  const kernels::FuseSetup setup = head();
  const std::vector<float> z_m = test::wall_and_panel_z_m(setup.cameras[0]);
  std::vector<float> nearness[3];
  CameraArrays cameras[3];
  measure(state, setup.cameras[1].ray_x.size(), [&] {
    for (int i = 0; i < 3; ++i) {
      const kernels::FusedCamera& camera = setup.cameras[i];
      nearness[i].assign(camera.view.pixels(), 0);
      cameras[i] = {camera.view, camera.ray_x.data(), camera.ray_y.data(), nearness[i].data()};
      for (int pixel = 0; pixel < cameras[0].view.pixels(); ++pixel) {
        if (i == 0) nearness[0][pixel] = nearness_of_reading(setup.depth, cameras[0], z_m.data(), pixel);
        const Footprint print = i == 0 ? Footprint{} : footprint(cameras[0], camera.view, pixel);
        for (int row = print.top; row <= print.bottom && print.is_in_view; ++row) {
          for (int at = row * camera.view.width + print.left; at <= row * camera.view.width + print.right; ++at)
            nearness[i][at] = std::max(nearness[i][at], print.nearness);
        }
      }
    }
    std::vector<Transferred> result(nearness[1].size());
    for (int pixel = 0; pixel < std::ssize(result); ++pixel)
      result[pixel] = transfer_pixel(cameras[1], cameras[2], 128, pixel);
    benchmark::DoNotOptimize(result.data());
  });
}

void ours(benchmark::State& state, const kernels::Backend& backend) {
  const kernels::FuseSetup setup = head();
  const std::vector<float> z_m = test::wall_and_panel_z_m(setup.cameras[0]);
  const auto fuser = backend.fuser(setup);
  measure(state, setup.cameras[1].ray_x.size(), [&] {
    fuser->set_depth(z_m);
    benchmark::DoNotOptimize(fuser->transfer(1, 2));
  });
}

}  // namespace

void add_fuse() { add_rows("fuse", scalar, ours); }

}  // namespace vestige::bench
