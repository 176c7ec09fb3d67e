#pragma once

#include "host/batch/batch.h"

namespace vestige::batch {

struct BatchIndex {
  std::string json;
  std::string summary;                  ///< As in "3 done, 1 failed; 2 were up to date".
  std::vector<std::string> shortfalls;  ///< One for each job that is not done.
};

BatchIndex index_of(const Batch& batch);

/// Writes index.html and batch.json.
BatchIndex write_index(const Batch& batch);

}  // namespace vestige::batch
