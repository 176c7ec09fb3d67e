// Rows of fields, as spreadsheets, instruments and people write them.
#pragma once

#include "host/base/text.h"

namespace vestige {

using Cells = std::vector<std::string_view>;

/// The separator under which `lines` look most like numbers. A space stands for any run of spaces and tabs.
char find_separator(const std::vector<std::string_view>& lines);

/// The fields, without padding or quotes, and without empty ones at the end. `fields` is reused for speed.
void split_row(std::string_view line, char separator, Cells& fields);

/// The same, with each doubled quote as one.
std::vector<std::string> fields_of(std::string_view line, char separator);

/// As `parse_number`, and also with thousands marked. The usual words for no value, and an empty field, give NaN.
std::optional<double> parse_cell(std::string_view field);

bool is_blank_or_comment(std::string_view line);

/// The next line, and with it those that a quoted cell runs on into.
std::string_view next_row(Lines& lines, char separator);

/// Whether a line below the rows is a note or a sum, and not a damaged row. `row` is a sound one.
bool is_footer(const Cells& line, const Cells& row);

/// A small file of rows with their line numbers.
class Table {
 public:
  struct Line {
    std::size_t number;
    std::vector<std::string> fields;
    std::string text;

    [[nodiscard]] Cells cells() const { return {fields.begin(), fields.end()}; }
    [[nodiscard]] std::size_t numbers() const;

    /// Titles and headings do not.
    [[nodiscard]] bool starts_with_number() const { return !fields.empty() && parse_cell(fields[0]).has_value(); }

    /// A tracker that was lost writes NaN or infinity.
    [[nodiscard]] bool has_missing_number() const;
  };

  explicit Table(const Path& file);

  /// Of text that has been read already. Without a `separator`, it is found from the numbers.
  Table(Path file, std::string_view text, std::optional<char> separator = std::nullopt);

  /// Without comments and blank lines.
  [[nodiscard]] const std::vector<Line>& lines() const { return lines_; }
  [[nodiscard]] const std::vector<Line>& comments() const { return comments_; }
  [[nodiscard]] const Path& file() const { return file_; }
  [[nodiscard]] char separator() const { return separator_; }

  /// From the first line with that many numbers up to the footer, each line of which gets a warning.
  [[nodiscard]] std::vector<Line> rows(std::size_t fewest_numbers, std::vector<std::string>& warnings) const;

  /// Throws InputError unless the field is a finite number.
  [[nodiscard]] double number(const Line& line, std::size_t field) const;

 private:
  Path file_;
  char separator_ = ' ';
  std::vector<Line> lines_, comments_;
};

/// For a warning.
std::string footer_note(std::size_t line, std::string_view text);

}  // namespace vestige
