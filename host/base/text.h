// The one reader of text files. Nothing here depends on the locale.
#pragma once

#include <optional>

#include "host/base/file.h"

namespace vestige {

/// What to do with a file that is not Unicode. Its code page cannot be known, so guess only where a wrong guess will
/// show, as with the names of files.
enum class LegacyText { refuse, as_windows_1252 };

/// The file as UTF-8 with LF line ends. It may be UTF-8 or UTF-16, with or without a byte-order mark, or UTF-32 with
/// one.
std::string read_text(const Path& file, LegacyText legacy = LegacyText::refuse);

/// Line ends become LF. Byte-order marks go, and no-break spaces become plain ones.
std::string tidy(std::string_view text);

/// A file with a text header, and a body that may be binary. Where the header shows that an editor has saved it, by a
/// byte-order mark, a wide encoding or bare CRs, all of it goes through `read_text`.
class TextOrBinaryFile {
 public:
  explicit TextOrBinaryFile(const Path& file);
  [[nodiscard]] std::string_view bytes() const { return text_ ? std::string_view(*text_) : mapped_.bytes(); }

  /// Lets the system drop from memory what lies before `rest`, a tail of `bytes()`.
  void release_before(std::string_view rest) const {
    if (!text_) mapped_.release_before(mapped_.bytes().size() - rest.size());
  }

 private:
  MappedFile mapped_;
  std::optional<std::string> text_;
};

/// Walks text, or the text header of a binary file, one line at a time.
class Lines {
 public:
  explicit Lines(std::string_view text) : rest_(text) {}

  /// Trimmed; nothing at the end.
  std::optional<std::string_view> next();

  /// With its padding, where a tab may stand for an empty cell. Empty at the end.
  std::string_view next_untrimmed();

  [[nodiscard]] std::size_t number() const { return number_; }  ///< Of the last line, from 1.
  [[nodiscard]] std::string_view rest() const { return rest_; }

 private:
  std::string_view rest_;
  std::size_t number_ = 0;
};

std::string_view trim(std::string_view text, std::string_view padding = " \t\r");

/// Without empty fields.
std::vector<std::string_view> split(std::string_view line, std::string_view separators = " \t");

/// The whole of `field` as a number, with a decimal point or comma. NaN and infinity count as numbers.
std::optional<double> parse_number(std::string_view field);

/// A whole number of 0 or more.
std::optional<std::size_t> parse_count(std::string_view field);

/// Whether `word` is among the space-separated `words`.
bool is_one_of(std::string_view word, std::string_view words);

/// Of ASCII letters only.
std::string lower_case(std::string_view text);

/// Equal for names that differ only in letter case, or in how their accents are encoded, as those from macOS do.
std::string name_key(std::string_view name);

/// In lower case, without accents.
std::string unaccented(std::string_view text);

/// The path that a person meant: with slashes for backslashes, and with accents encoded as on the disk. A path that is
/// there as typed stays.
Path as_on_disk(const Path& folder, std::string typed);

/// UTF-8 without control characters. Bytes that are not UTF-8 are read as Windows-1252.
std::string printable(std::string_view text);

/// In quotes for a message: shortened, and without control characters.
std::string in_quotes(std::string_view text);

}  // namespace vestige
