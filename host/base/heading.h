// What the heading of one column says, in the main European languages.
#pragma once

#include "host/base/units.h"

namespace vestige {

struct Heading {
  /// How surely the words have their meaning. A surer column takes a meaning from a less sure one.
  enum class Match { exact, synonym, initial, partial };

  std::string text;  ///< As written.

  /// x, y, z, longitude, latitude, qx, qy, qz, qw, intensity, red, green, blue, time, nanoseconds, file, name, number,
  /// command, input, output, options or note; or empty.
  std::string_view meaning;
  Match match = Match::exact;
  bool is_axis_letter = false;  ///< A bare x, y or z, which leaves open where north is.
  const Unit* unit = nullptr;
  std::string remark;  ///< What stands where a unit would, and is none that is known.

  [[nodiscard]] bool is_understood() const { return !meaning.empty() && match != Match::partial; }
};

Heading heading_of(std::string_view cell);

/// Words that add nothing to an axis, as in "x coordinate" and "position x".
bool follows_an_axis(std::string_view word);
bool precedes_an_axis(std::string_view word);

}  // namespace vestige
