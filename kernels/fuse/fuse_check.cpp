#include "kernels/backends/check_case.h"
#include "kernels/fuse/fuse.h"

namespace vestige::kernels::check {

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

}  // namespace vestige::kernels::check
