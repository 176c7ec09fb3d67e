#pragma once

#include <cstdlib>

namespace vestige::test {

/// VESTIGE_SEEDS, which asks for the full size of an experiment; otherwise what is enough for every change.
inline int repeats(int usual) {
  const char* asked = std::getenv("VESTIGE_SEEDS");
  return asked != nullptr ? std::atoi(asked) : usual;
}

}  // namespace vestige::test
