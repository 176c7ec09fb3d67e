// Units, as people and programs spell them in the main European languages.
#pragma once

#include <string>
#include <vector>

namespace vestige {

struct Unit {
  enum class Of { length, angle, time };

  std::string_view symbol;
  Of quantity;
  double size;  ///< In metres, radians or seconds.
};

/// Null unless all of `text` spells one.
const Unit* find_unit(std::string_view text);

/// The same for the words that `words_of` gives.
const Unit* find_unit(const std::vector<std::string>& words, std::size_t first, std::size_t end);

/// In lower case and without accents. Marks part them, and so does a capital after a small letter.
std::vector<std::string> words_of(std::string_view text);

}  // namespace vestige
