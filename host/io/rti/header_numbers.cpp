#include "host/io/rti/header_numbers.h"

#include <fmt/core.h>

namespace vestige::io {

std::vector<double> read_header_numbers(const Path& file, Lines& lines, std::size_t count, std::string_view what) {
  std::vector<double> numbers;
  while (numbers.size() < count) {
    const auto line = lines.next();
    if (!line) fail(file, fmt::format("is cut off in its header, before {}; copy it again", what));
    for (const std::string_view field : split(*line)) {
      const auto number = parse_number(field);
      if (!number || numbers.size() == count)
        fail(file, lines.number(), fmt::format("{} should stand here, as {} numbers", what, count));
      numbers.push_back(*number);
    }
  }
  return numbers;
}

}  // namespace vestige::io
