#include "host/io/cloud/xyz.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "host/base/table.h"
#include "host/io/cloud/xyz_columns.h"

namespace vestige::io {
namespace {

/// One that is not at the end of a line.
bool has_bare_cr(std::string_view text) {
  for (std::size_t at = text.find('\r'); at != std::string_view::npos; at = text.find('\r', at + 1)) {
    if (at + 1 < text.size() && text[at + 1] != '\n' && text[at + 1] != '\r') return true;
  }
  return false;
}

class XyzReader {
 public:
  XyzReader(const Path& file, const XyzColumns& columns, Detail detail)
      : file_(file), columns_(columns), collector_(file, columns.fields, detail), values_(columns.fields.size()) {
    for (std::size_t i = 0; i < columns.fields.size(); ++i) {
      const Field& field = columns.fields[i];
      const std::string_view meaning = meaning_of(field.name);
      if (collector_.is_in_cloud(i)) {
        used_.push_back({i, meaning.size() == 1 ? columns.metres_per_unit[meaning[0] - 'x'] : 1});
      } else if (detail == Detail::everything && field.is_readable && field.name != "_") {
        others_.emplace_back(i, collector_.takes_bits(i));
      }
    }
  }

  /// A line before the points: a title, headings or a count.
  void skip(std::string_view line) {
    headings_.push_back(tidy(trim(line)));
    take_count(headings_.back());
  }

  void read(std::string_view line, std::size_t number, bool is_ended) {
    line_ = number;
    if (!has_bare_cr(line) && take_point(line, is_ended)) return;
    const std::string tidied = tidy(line);
    for (Lines parts(tidied); !parts.rest().empty();) {
      const std::string_view part = parts.next_untrimmed();
      // Files that were joined end to end repeat their headings.
      if (take_point(part, is_ended) || is_blank_or_comment(trim(part)) || take_count(part) ||
          std::ranges::count(headings_, trim(part)) > 0) {
        continue;
      }
      fail(file_, number,
           fmt::format(
               "{} is not a row of {} numbers; {}", in_quotes(part), used_.back().column + 1,
               is_ended ? "mend or remove the line" : "the file seems to be cut off, so copy or export it again"));
    }
  }

  CloudFile finish(bool is_ended) && {
    constexpr std::size_t kMostExcess = 1000;
    CloudFile result = std::move(collector_).finish();
    result.warnings = columns_.warnings;
    result.coordinate_system = columns_.coordinate_system;
    for (PointField& field : result.fields) field = narrowed(std::move(field));
    for (const std::size_t column : with_text_)
      result.unread_fields.push_back("the text in " + columns_.fields[column].name);
    if (first_uneven_line_ > 0) {
      result.warnings.push_back(fmt::format(
          "line {} has more or fewer cells than the first point's; all rows are read from the left, so quote any name "
          "that holds a separator",
          first_uneven_line_));
    }
    const std::size_t held = result.cloud.points_m.size() + result.dropped;
    if (!promised_ || *promised_ == held) return result;
    // Programs do write wrong counts, so one alone does not show that points are lost.
    const std::string mismatch = fmt::format("promises {} points and holds {}", *promised_, held);
    if (*promised_ > held && (!is_ended || *promised_ / kMostExcess > held))
      fail(file_, "is cut off: it " + mismatch + "; copy or export it again, or mend its count");
    result.warnings.push_back(mismatch + (*promised_ > held ? "; it may be cut off" : ""));
    return result;
  }

 private:
  struct Used {
    std::size_t column;
    double scale;
  };

  bool take_point(std::string_view line, bool is_ended) {
    split_row(line, columns_.separator, fields_);
    // Where separators show it, a cell may be empty. A row that just stops is damaged.
    const std::size_t cells = columns_.separator == ' ' || !is_ended || fields_.size() > used_.back().column
                                  ? fields_.size()
                                  : std::ranges::count(line, columns_.separator) + 1;
    if (fields_.empty() || cells <= used_.back().column || is_blank_or_comment(line)) return false;
    for (const Used& used : used_) {
      const auto value = parse_cell(used.column < fields_.size() ? fields_[used.column] : "");
      if (!value) return false;
      values_[used.column] = *value * used.scale;
    }
    for (const auto& [column, takes_bits] : others_) {
      const std::string_view cell = column < fields_.size() ? fields_[column] : "";
      const std::optional<double> value = takes_bits ? integer_bits_of(cell) : parse_cell(cell);
      if (!value) with_text_.insert(column);
      values_[column] = value.value_or(NAN);
    }
    note_width();
    collector_.add(values_);
    return true;
  }

  /// A cell more, or between spaces one less, moves the numbers to other columns, unless it is text at the row's end.
  void note_width() {
    std::size_t width = fields_.size();
    if (width == width_) return;
    while (width > used_.back().column + 1 && !parse_cell(fields_[width - 1])) --width;
    if (width_ == 0) width_ = width;
    const bool may_lack_cells = columns_.separator != ' ';
    const bool is_missed = values_[used_[0].column] == 0 && values_[used_[1].column] == 0;
    if (first_uneven_line_ == 0 && width != width_ && !is_missed &&
        !(may_lack_cells && width <= columns_.fields.size()))
      first_uneven_line_ = line_;
  }

  bool take_count(std::string_view line) {
    const std::string_view digits = trim(line, " \t\r,;\"");
    if (digits.empty() || digits.find_first_not_of("0123456789") != std::string_view::npos) return false;
    // Elsewhere a lone number before the points may be a title, and one among them is a broken row.
    if (extension_of(file_) != ".pts") return false;
    promised_ = promised_.value_or(0) + std::min<std::size_t>(parse_count(digits).value_or(SIZE_MAX), INT64_MAX);
    return true;
  }

  const Path& file_;
  const XyzColumns& columns_;
  PointCollector collector_;
  std::vector<Used> used_;
  std::vector<double> values_;
  Cells fields_;
  std::vector<std::string> headings_;
  std::vector<std::pair<std::size_t, bool>> others_;  // Each column, and whether the collector takes its bits.
  std::set<std::size_t> with_text_;
  std::size_t line_ = 0, width_ = 0, first_uneven_line_ = 0;
  std::optional<std::size_t> promised_;
};

template <class... Arguments>
void put_text(std::string& bytes, char separator, Arguments... arguments) {
  char digits[64];
  bytes.append(digits, std::to_chars(digits, std::end(digits), arguments...).ptr).push_back(separator);
}

void put_field(std::string& bytes, const PointRecord& point, std::size_t field, const PointField& format) {
  with_type(format.type, [&](auto number) {
    point.fields.store(field, point.index, format, &number);
    put_text(bytes, ',', number);
  });
}

/// The file's text, with any bare CRs as line ends.
class CloudText {
 public:
  explicit CloudText(const Path& file)
      : contents_(file),
        tidied_(has_bare_cr(contents_.bytes().substr(0, kSampledBytes)) ? tidy(contents_.bytes()) : "") {}

  [[nodiscard]] std::string_view text() const { return tidied_.empty() ? contents_.bytes() : tidied_; }
  [[nodiscard]] bool is_binary() const { return text().substr(0, 4096).find('\0') != std::string_view::npos; }
  void release_before(std::string_view rest) const {
    if (tidied_.empty()) contents_.release_before(rest);
  }

 private:
  TextOrBinaryFile contents_;
  std::string tidied_;
};

}  // namespace

CloudFile read_xyz(const Path& file, const TextOptions& options, Detail detail) {
  const CloudText contents(file);
  const std::string_view text = contents.text();
  if (contents.is_binary()) fail(file, "is not a text file");
  std::optional<XyzColumns> layout = find_columns(file, text, options);
  if (!layout) fail(file, "holds no point: it starts with no row of three numbers");
  XyzReader reader(file, *layout, detail);
  const bool is_ended = text.ends_with('\n');
  Lines lines(text);
  while (lines.rest().size() > layout->footer_bytes) {
    const std::size_t number = lines.number() + 1;
    const std::string_view line = next_row(lines, layout->separator);
    if (number < layout->first_line) {
      reader.skip(line);
    } else {
      reader.read(line, number, is_ended || !lines.rest().empty());
    }
    if (number % kRecordsPerRelease == 0) contents.release_before(lines.rest());
  }
  while (const auto line = lines.next()) {
    if (!is_blank_or_comment(trim(tidy(*line)))) layout->warnings.push_back(footer_note(lines.number(), *line));
  }
  return std::move(reader).finish(is_ended);
}

std::size_t sampled_points_in(const Path& file) {
  try {
    const CloudText contents(file);
    const auto layout =
        contents.is_binary() ? std::nullopt : find_columns(file, contents.text(), {.ignores_units = true});
    return layout && !layout->are_poses ? layout->sampled_points : 0;
  } catch (const InputError&) {
    return 0;
  }
}

std::unique_ptr<CloudWriter> xyz_writer(const Path& file, const CloudLayout& layout, bool as_csv) {
  std::string header =
      fmt::format("x,y,z{}{}", layout.has_intensity ? ",intensity" : "", layout.has_colors ? ",red,green,blue" : "");
  // A spreadsheet would take a name that starts with a mark for a formula.
  const auto as_heading = [](const std::string& name) { return plain_name(name, "[]"); };
  for (const std::string& name :
       distinct_names(layout, {"x", "y", "z", "intensity", "red", "green", "blue"}, as_heading))
    header += "," + name;
  std::vector<PointField> formats;
  if (as_csv) std::ranges::transform(layout.fields, std::back_inserter(formats), unscaled);
  const int decimals = layout.finest_step_m < 0.9e-6 ? 10 : 6;
  return record_writer(file, layout, as_csv ? header + "\n" : "",
                       [=, separator = as_csv ? ',' : ' '](const PointRecord& point, std::string& bytes) {
                         for (const double value_m : point.position_m)
                           put_text(bytes, separator, value_m, std::chars_format::fixed, decimals);
                         if (layout.has_intensity) put_text(bytes, separator, point.intensity);
                         for (int channel = 0; channel < 3 && layout.has_colors; ++channel)
                           put_text(bytes, separator, point.color[channel]);
                         for (std::size_t i = 0; i < formats.size(); ++i) put_field(bytes, point, i, formats[i]);
                         bytes.back() = '\n';
                       });
}

}  // namespace vestige::io
