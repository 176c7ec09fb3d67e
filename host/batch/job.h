#pragma once

#include <algorithm>
#include <set>

#include "host/base/file.h"

namespace vestige::batch {

/// One run of the program.
struct Job {
  std::string name;
  std::string place;  ///< For messages: the line of the list, or the match of the pattern.
  Path folder;        ///< Absolute. Its paths start here.
  std::vector<std::string> words;
  std::string output;         ///< As it is written among the words; empty if it has none.
  bool keeps_stages = false;  ///< It skips work of its own, unless it gets --force.

  [[nodiscard]] bool has_option(std::string_view option) const {
    return std::ranges::any_of(words,
                               [&](const std::string& word) { return word.substr(0, word.find('=')) == option; });
  }
};

/// What a job may run.
struct Runnable {
  std::string name;             ///< As in "rti fit".
  std::set<std::string> flags;  ///< Its options that take no value.
  bool has_output_option = false;
  bool has_output_argument = false;  ///< Its second one, as in "convert IN OUT".
};

}  // namespace vestige::batch
