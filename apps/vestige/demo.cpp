#include "apps/vestige/command.h"

namespace vestige::app {

Command demo_command() {
  return {"demo",
          "Generate a chapel, scan it with a simulated scanner and survey it",
          "vestige demo -o demo",
          {{"-o,--output", "DIR", "Where the site and the results go"}},
          [](const std::vector<std::string>& values, const CommonFlags& flags) {
            return print_report(run_demo(values[0], survey_options(flags)), values[0], flags);
          }};
}

}  // namespace vestige::app
