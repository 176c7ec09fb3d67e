// Every parser of ours, with valid samples. The property tests and libFuzzer share them.
#pragma once

#include <fmt/format.h>

#include <functional>

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::test {

using Samples = std::vector<std::string>;

struct Parser {
  std::string name;
  std::string file_name;

  /// Reads all of the file, and describes what it holds. It may throw InputError, and nothing else.
  std::function<std::string(const Path& file)> read;

  /// May use `file` for a writer, and put beside it the files that the samples name.
  std::function<Samples(const Path& file)> samples;
};

std::vector<Parser> bag_parsers();
std::vector<Parser> binary_parsers();  ///< With those.
std::vector<Parser> text_parsers();

inline std::vector<Parser> all_parsers() {
  std::vector<Parser> parsers = binary_parsers();
  std::ranges::move(text_parsers(), std::back_inserter(parsers));
  return parsers;
}

inline std::string bytes_in(const Path& file) { return std::string(MappedFile(file).bytes()); }

std::string describe_scans(const Path& file);
std::string describe_mesh(const Path& file);

inline std::string describe(const Pose& pose) {
  return fmt::format("{}", fmt::join(pose.data(), pose.data() + 16, " "));
}

}  // namespace vestige::test
