#include "host/io/cloud/xyz.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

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
  XyzReader(const Path& file, const XyzColumns& columns)
      : file_(file), columns_(columns), collector_(file, columns.fields), values_(columns.fields.size()) {
    for (std::size_t i = 0; i < columns.fields.size(); ++i) {
      const std::string_view meaning = meaning_of(columns.fields[i].name);
      if (meaning.empty()) continue;
      const bool is_position = meaning.size() == 1;
      used_.push_back({i, is_position ? columns.metres_per_unit[meaning[0] - 'x'] : 1});
    }
  }

  /// A line before the points: a title, headings or a count.
  void skip(std::string_view line, std::size_t number) {
    headings_.push_back(tidy(trim(line)));
    take_count(headings_.back());
    split_row(line, columns_.separator, fields_);
    const auto is_number = [&](const Used& used) {
      return used.column < fields_.size() && parse_number(fields_[used.column]);
    };
    const bool is_grid_size = fields_.size() == 3 && fields_[1] == "x";  // As 3DTK's files start.
    if (std::ranges::count_if(used_, is_number) + 1 == std::ssize(used_) && !is_grid_size &&
        !is_blank_or_comment(trim(line)))
      doubt_ = fmt::format("line {} is taken for a title, but may be a damaged point: {}", number, in_quotes(line));
  }

  void read(std::string_view line, std::size_t number, bool is_ended) {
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
    if (!doubt_.empty()) result.warnings.push_back(doubt_);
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
    collector_.add(values_);
    return true;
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
  std::string doubt_;
  std::optional<std::size_t> promised_;
};

template <class... Arguments>
void put_text(std::string& bytes, char separator, Arguments... arguments) {
  char digits[48];
  bytes.append(digits, std::to_chars(digits, std::end(digits), arguments...).ptr).push_back(separator);
}

}  // namespace

CloudFile read_xyz(const Path& file, const std::vector<std::string>& columns) {
  const TextOrBinaryFile contents(file);
  const std::string tidied = has_bare_cr(contents.bytes().substr(0, kSampledBytes)) ? tidy(contents.bytes()) : "";
  const std::string_view text = tidied.empty() ? contents.bytes() : tidied;
  if (text.substr(0, 4096).find('\0') != std::string_view::npos) fail(file, "is not a text file");
  const std::optional<XyzColumns> layout = find_columns(text, columns);
  if (!layout) fail(file, "holds no point: it starts with no row of three numbers");
  XyzReader reader(file, *layout);
  const bool is_ended = text.ends_with('\n');
  for (Lines lines(text); !lines.rest().empty();) {
    const std::string_view line = lines.next_untrimmed();
    if (lines.number() < layout->first_line) {
      reader.skip(line, lines.number());
    } else {
      reader.read(line, lines.number(), is_ended || !lines.rest().empty());
    }
    if (lines.number() % kRecordsPerRelease == 0 && tidied.empty()) contents.release_before(lines.rest());
  }
  return std::move(reader).finish(is_ended);
}

bool looks_like_a_scan(const Path& file) {
  constexpr std::size_t kLongestPoseBytes = 1000;
  const TextOrBinaryFile contents(file);
  return contents.bytes().size() > kLongestPoseBytes && find_columns(contents.bytes(), {});
}

std::unique_ptr<CloudWriter> xyz_writer(const Path& file, const CloudLayout& layout, bool as_csv) {
  const std::string header =
      fmt::format("x,y,z{}{}\n", layout.has_intensity ? ",intensity" : "", layout.has_colors ? ",red,green,blue" : "");
  return record_writer(file, as_csv ? header : "",
                       [layout, separator = as_csv ? ',' : ' '](const PointRecord& point, std::string& bytes) {
                         for (const double value_m : point.position_m)
                           put_text(bytes, separator, value_m, std::chars_format::fixed, 6);
                         if (layout.has_intensity) put_text(bytes, separator, point.intensity);
                         for (int channel = 0; channel < 3 && layout.has_colors; ++channel)
                           put_text(bytes, separator, point.color[channel]);
                         bytes.back() = '\n';
                       });
}

}  // namespace vestige::io
