#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/rti.h"

namespace vestige::app {

Command rti_convert_command() {
  return {"rti convert", "Write a relightable image in another format", "vestige rti convert old.ptm old.html",
          with_rti_write_arguments({{"IN", "PATH", "A .ptm, an .rti, an .html page, or a relight web folder"},
                                    {"OUT", "PATH", "Any of the same"}}),
          [](const Values& values, const CommonFlags& flags) {
            const RtiConvertReport report =
                convert_rti(values.text("IN"), values.text("OUT"), rti_write_options(values), run_options(flags));
            return print_result(report.warnings, to_json(report),
                                fmt::format("{}: {} x {}, {}{}", values.text("OUT"), report.width, report.height,
                                            report.refitted ? "fitted anew as " : "", name_of(report.basis)),
                                flags);
          }};
}

}  // namespace vestige::app
