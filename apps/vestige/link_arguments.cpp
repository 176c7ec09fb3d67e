#include "apps/vestige/link_arguments.h"

#include <csignal>

#include "apps/vestige/scene_arguments.h"
#include "vestige/error.h"

namespace vestige::app {
namespace {

std::atomic<int> interrupts{0};

extern "C" void count_interrupt(int /*signal*/) { ++interrupts; }

LampWiring lamp_wiring(const Values& given) {
  const std::string text = given.text("--lamp");
  if (text.empty()) return {};
  const std::size_t colon = text.find(':');
  Values values;
  values.set("--lamp", {text.substr(0, colon)});
  LampWiring lamp{static_cast<LampWiring::Kind>(
      values.choice("--lamp", {"auto", "constant", "illuminator", "relay", "servo", "actuator"}))};
  if ((colon != std::string::npos) != (lamp.kind >= LampWiring::Kind::relay))
    throw InputError("--lamp takes auto, constant, illuminator, relay:N, servo:N[,OFF_US,FULL_US] or actuator:N");
  if (colon == std::string::npos) return lamp;
  values.set("--lamp", {text.substr(colon + 1)});
  const bool has_pulses = lamp.kind == LampWiring::Kind::servo && text.find(',') != std::string::npos;
  const std::vector<int> numbers = values.whole_numbers("--lamp", has_pulses ? "N,OFF_US,FULL_US" : "N");
  lamp.channel = numbers[0];
  if (has_pulses) std::tie(lamp.off_us, lamp.full_us) = std::pair(numbers[1], numbers[2]);
  return lamp;
}

}  // namespace

std::vector<Argument> with_drone_arguments(std::vector<Argument> others) {
  const Need optional = Need::optional;
  return with_origin_arguments(with_mount_arguments(joined(
      std::move(others),
      {
          {"--systems", "CAMERA[,LAMP]", "MAVLink ids (default: the first on each link, or 1,2 on one)", optional},
          {"--role", "ROLE", "camera or lamp: this program has that drone alone (default: it has both)", optional},
          {"--signing-key", "FILE", "Sign and check messages, with its 64 hexadecimal digits or its passphrase",
           optional},
          {"--camera", "SOURCE", "A folder, /dev/videoN or gst:PIPELINE (default: photos stay in the camera)",
           optional},
          {"--lamp", "WIRING", "auto (default), constant, illuminator, relay:N, servo:N[,OFF_US,FULL_US] or actuator:N",
           optional},
          {"--locate", "HOW", "laser (default), start, gps, or in a coverage flight slam", optional},
          {"--laser", "URL", "rplidar://DEVICE[:BAUD], a scanner on this computer; again for the lamp", Need::repeated},
          {"--laser-log", "FILE", "A growing CARMEN log of another scanner; again for the lamp", Need::repeated},
          {"--route", "N", "Which camera drone of the plan (default: 1)", optional},
          {"--wait-s", "S", "For the link, a pose and arming (default: 60)", optional},
      })));
}

FlyOptions link_options(const Values& values) {
  FlyOptions options{.links = values.all("--link"),
                     .route = values.has("--route") ? values.whole_numbers("--route", "N")[0] - 1 : 0,
                     .origin = geodetic_origin(values),
                     .mounts = sensor_mounts(values),
                     .laser_logs = {values.all("--laser-log").begin(), values.all("--laser-log").end()},
                     .camera = values.text("--camera"),
                     .interrupts = &interrupts,
                     .lasers = values.all("--laser"),
                     .lamp = lamp_wiring(values),
                     .signing_key = values.text("--signing-key")};
  if (values.has("--role")) options.role = static_cast<Role>(values.choice("--role", {"camera", "lamp"}));
  if (values.has("--locate"))
    options.locate = static_cast<Locate>(values.choice("--locate", {"laser", "start", "gps", "slam"}));
  if (values.has("--systems"))
    options.systems = values.whole_numbers(
        "--systems", values.text("--systems").find(',') == std::string::npos ? "ID" : "CAMERA,LAMP");
  options.limits.wait_s = values.number("--wait-s", options.limits.wait_s);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) std::signal(signal, count_interrupt);
  return options;
}

}  // namespace vestige::app
