#include "host/batch/words.h"

#include <algorithm>

#include "vestige/error.h"

namespace vestige::batch {
namespace {

/// A word processor's curly quotes count too.
constexpr std::pair<std::string_view, std::string_view> kQuotes[] = {{"'", "'"}, {"\"", "\""}, {"“", "”"}, {"„", "“"}};

/// Any other backslash stays, as in a name from Windows.
bool starts_with_escape(std::string_view text, std::string_view escapable) {
  return text.size() > 1 && text[0] == '\\' && escapable.find(text[1]) != std::string_view::npos;
}

void take_quoted(std::string_view& rest, std::string_view closing, std::string& word) {
  for (; !rest.starts_with(closing); rest.remove_prefix(1)) {
    if (rest.empty())
      throw InputError("a quote is not closed; put a name with an apostrophe or a space in double quotes");
    if (closing == "\"" && starts_with_escape(rest, "\"\\$`")) rest.remove_prefix(1);
    word += rest[0];
  }
  rest.remove_prefix(closing.size());
}

}  // namespace

std::vector<std::string> split_words(std::string_view line) {
  std::vector<std::string> words;
  for (bool is_in_word = false; !line.empty();) {
    if (line[0] == ' ' || line[0] == '\t' || line[0] == '\n') {
      is_in_word = false;
      line.remove_prefix(1);
      continue;
    }
    if (!is_in_word && (line == "#" || line.starts_with("# "))) break;
    if (!is_in_word) words.emplace_back();
    is_in_word = true;
    const auto* quote = std::ranges::find_if(kQuotes, [&](const auto& pair) { return line.starts_with(pair.first); });
    if (quote != std::end(kQuotes)) {
      line.remove_prefix(quote->first.size());
      take_quoted(line, quote->second, words.back());
      continue;
    }
    if (starts_with_escape(line, " '\"\\#$&();")) line.remove_prefix(1);
    words.back() += line[0];
    line.remove_prefix(1);
  }
  return words;
}

std::string join_words(const std::vector<std::string>& words) {
  constexpr std::string_view kPlain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";
  std::string line;
  for (const std::string& word : words) {
    if (!line.empty()) line += ' ';
    const bool is_plain = !word.empty() && word.find_first_not_of(kPlain) == std::string::npos;
    if (!is_plain) line += '\'';
    for (const char c : word) line.append(c == '\'' ? std::string_view("'\\''") : std::string_view(&c, 1));
    if (!is_plain) line += '\'';
  }
  return line;
}

}  // namespace vestige::batch
