#include "apps/vestige/command.h"
#include "vestige/survey.h"

namespace vestige::app {

Command demo_command() {
  return {"demo",
          "Generate a chapel, scan it with a simulated scanner and survey it",
          "vestige demo -o demo",
          {{"-o,--output", "DIR", "Where the site and the results go"}, redo_argument()},
          [](const Values& values, const CommonFlags& flags) {
            return print_report(run_demo(values.text("--output"), survey_options(values, flags)),
                                values.text("--output"), flags);
          }};
}

}  // namespace vestige::app
