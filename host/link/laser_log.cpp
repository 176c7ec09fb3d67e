#include "host/link/laser_log.h"

#include "host/base/text.h"
#include "vestige/error.h"

namespace vestige::link {

std::optional<std::vector<Vector3>> LaserLog::newest_ends_m() {
  std::optional<std::vector<Vector3>> ends_m;
  stream_.clear();
  for (std::string part; std::getline(stream_, part);) {
    line_ += part;
    if (stream_.eof()) break;
    try {
      if (auto read = parser_.parse(trim(line_), 0)) ends_m = std::move(read->scan.ends_m);
    } catch (const InputError&) {
      ends_m.reset();
    }
    line_.clear();
  }
  return ends_m;
}

}  // namespace vestige::link
