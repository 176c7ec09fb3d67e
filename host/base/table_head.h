// What stands round the rows of a table: headings, a row of units, titles and footers. Each of them is understood, or a
// warning says what was assumed.
#pragma once

#include <array>
#include <span>

#include "host/base/heading.h"
#include "host/base/table.h"

namespace vestige {

class TableHead {
 public:
  /// `rows` are those of `table` that hold data; all its other lines are the head. So are the `footers`, for a table
  /// of which only the start has been read. `remedy` says how else than by a heading the columns can be named.
  TableHead(const Table& table, std::span<const Table::Line> rows, std::string remedy = {},
            const std::vector<Table::Line>& footers = {});

  /// One for each cell of a row. Their texts are empty where there is no heading.
  [[nodiscard]] const std::vector<Heading>& columns() const { return columns_; }

  /// The line that names the columns, understood or not.
  [[nodiscard]] const std::optional<Table::Line>& heading() const { return heading_; }

  /// The column that has the meaning most surely. A doubtful choice adds a warning.
  std::optional<std::size_t> find(std::string_view meaning);

  /// For a column that the reader knows better than `find` does.
  void set_aside(std::size_t column) { columns_[column].meaning = ""; }

  /// The columns x, y and z, as far as they are named.
  std::array<std::optional<std::size_t>, 3> find_axes();

  /// For each of these columns: by its heading, else by the others', else by a title, else 1. Throws InputError if
  /// titles contradict each other. `remedy` is as above, for the unit.
  std::vector<double> metres_per_unit(const std::vector<std::size_t>& columns, const std::string& remedy = {});

  /// The titles in lower case, with only their letters and digits.
  [[nodiscard]] std::string title_letters() const;

  std::vector<std::string> warnings;

 private:
  void take_heading(char separator, std::span<const Table::Line> rows);
  void take_units(char separator, std::size_t first_row);
  const Unit* unit_in_titles(const std::string& remedy);

  Path file_;
  std::string remedy_;
  std::vector<Table::Line> titles_;
  std::optional<Table::Line> heading_;
  std::vector<Heading> columns_;
  std::vector<bool> is_text_, is_whole_;
};

/// Whether a cell holds a whole number, written without a decimal mark.
bool is_written_whole(std::string_view cell);

/// Moves `notes` to `warnings`, each with the file's name before it.
void add_warnings(const Path& file, std::vector<std::string>& notes, std::vector<std::string>& warnings);

}  // namespace vestige
