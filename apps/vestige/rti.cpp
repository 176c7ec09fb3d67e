#include "vestige/rti.h"

#include "apps/vestige/command.h"
#include "host/base/text.h"
#include "vestige/error.h"

namespace vestige::app {

Command rti_command() {
  return {"rti", "Make, draw and convert relightable images", "vestige rti fit photos -o coin.html"};
}

std::vector<Argument> with_rti_write_arguments(std::vector<Argument> others) {
  others.push_back(
      {"--basis", "NAME", "ptm (RGB), lptm (LRGB), hsh (9 terms), hsh4, or for a page hsh16", Need::optional});
  others.push_back({"--quality", "N", "JPEG quality of a web folder (default: 95)", Need::optional});
  return others;
}

RtiWriteOptions rti_write_options(const Values& values) {
  RtiWriteOptions options;
  if (values.has("--quality")) options.jpeg_quality = values.whole_numbers("--quality", "N")[0];
  if (!values.has("--basis")) return options;
  const std::string name = lower_case(values.text("--basis"));
  const auto* basis =
      std::ranges::find(kBases, name == "hsh" ? "hsh9" : name, [](Basis each) { return name_of(each); });
  if (basis == kBases.end())
    throw InputError("--basis takes ptm, lptm, hsh, hsh4, hsh9 or hsh16, not " + in_quotes(name));
  options.basis = *basis;
  return options;
}

}  // namespace vestige::app
