#pragma once

#include "host/base/file.h"

namespace vestige::batch {

struct Finished {
  int exit_code = 0;  ///< 127 if it could not be started.
  int signal = 0;     ///< That ended it, if any did.
  std::string out, errors;
  std::string extra;  ///< What it wrote to the descriptor in `extra_variable`.
};

/// Runs a program in `folder`, without a shell. It ends with this process, however that ends.
Finished run_process(const std::vector<std::string>& words, const Path& folder = ".",
                     const char* extra_variable = nullptr);

}  // namespace vestige::batch
