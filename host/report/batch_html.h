#pragma once

#include <optional>

#include "host/base/file.h"

namespace vestige::report {

struct BatchRow {
  std::string name, command, status;
  std::vector<std::string> messages;
  std::vector<Path> outputs;      ///< From the page's folder.
  std::optional<double> seconds;  ///< Nothing for a job that has not finished.
  bool is_earlier = false;        ///< It was up to date, and the time is an earlier run's.
};

/// `statuses` are all that there are, with that of a job that is done first.
std::string batch_page(const std::vector<BatchRow>& rows, const std::vector<std::string>& statuses);

}  // namespace vestige::report
