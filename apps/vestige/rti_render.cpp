#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/rti.h"

namespace vestige::app {

Command rti_render_command() {
  return {"rti render",
          "Draw a relightable image under one light",
          "vestige rti render coin.ptm --light -0.6,0.5,0.6 -o coin.png",
          {{"FILE", "PATH", "A .ptm, an .rti, an .html page, or a relight web folder"},
           {"--light", "X,Y,Z", "Towards the lamp: x right, y up, z to the camera"},
           {"-o,--output", "IMAGE", "A .png or a .jpg"}},
          [](const Values& values, const CommonFlags& flags) {
            const std::vector<double> light = values.numbers("--light", "X,Y,Z");
            const ImageShape shape =
                render_rti(values.text("FILE"), Vector3(light.data()), values.text("--output"), run_options(flags));
            return print_result({}, fmt::format("{{\"width\": {}, \"height\": {}}}\n", shape.width, shape.height),
                                fmt::format("{}: {} x {}", values.text("--output"), shape.width, shape.height), flags);
          }};
}

}  // namespace vestige::app
