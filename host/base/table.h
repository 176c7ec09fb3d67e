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

/// A heading in lower case without its unit or marks, and the unit: "//X [mm]" gives "x" and "mm".
std::pair<std::string, std::string> name_and_unit(std::string_view heading);

/// Of a unit that `name_and_unit` gives; 1 for any other.
double metres_per(std::string_view unit);

/// A small file of rows with their line numbers, without comments.
class Table {
 public:
  struct Line {
    std::size_t number;
    std::vector<std::string> fields;

    /// Titles and headings do not.
    [[nodiscard]] bool starts_with_number() const { return !fields.empty() && parse_cell(fields[0]).has_value(); }

    /// A tracker that was lost writes NaN or infinity.
    [[nodiscard]] bool has_missing_number() const;
  };

  explicit Table(Path file);

  [[nodiscard]] const std::vector<Line>& lines() const { return lines_; }
  [[nodiscard]] const Path& file() const { return file_; }
  [[nodiscard]] char separator() const { return separator_; }

  /// The first few, comments included, since a heading is often one.
  [[nodiscard]] const std::vector<Line>& top_lines() const { return top_lines_; }

  /// Throws InputError unless the field is a finite number.
  [[nodiscard]] double number(const Line& line, std::size_t field) const;

 private:
  Path file_;
  char separator_ = ' ';
  std::vector<Line> lines_, top_lines_;
};

}  // namespace vestige
