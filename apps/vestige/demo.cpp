#include "apps/vestige/command.h"
#include "vestige/survey.h"

namespace vestige::app {

Command demo_command() {
  return {"demo",
          "Generate a chapel, scan it with a simulated scanner and survey it",
          "vestige demo -o demo",
          {{"-o,--output", "DIR", "Where the site and the results go"}},
          [](const Values& values, const CommonFlags& flags) {
            return print_report(run_demo(values.text("--output"), run_options(flags)), values.text("--output"), flags);
          }};
}

}  // namespace vestige::app
