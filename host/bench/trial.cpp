#include "host/bench/trial.h"

#include <algorithm>

#include "host/base/text.h"
#include "vestige/error.h"

namespace vestige::bench {

std::vector<Work> all_works() {
  std::vector<Work> works;
  for (const auto some : {rti_works, map_works, scan_works, cloud_works, image_works, flight_works})
    std::ranges::copy(some(), std::back_inserter(works));
  return works;
}

Work find_work(std::string_view name) {
  std::string names;
  for (const Work& work : all_works()) {
    if (work.name == name) return work;
    names.append(names.empty() ? "" : ", ").append(work.name);
  }
  throw InputError("there is no benchmark " + in_quotes(name) + "; there are " + names);
}

}  // namespace vestige::bench
