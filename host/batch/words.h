#pragma once

#include <string>
#include <vector>

namespace vestige::batch {

/// Splits at spaces, but for those in quotes or after a backslash. Nothing is expanded. Throws InputError for a quote
/// that is left open.
std::vector<std::string> split_words(std::string_view line);

/// A line that `split_words` and a shell both take back to `words`.
std::string join_words(const std::vector<std::string>& words);

}  // namespace vestige::batch
