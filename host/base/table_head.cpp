#include "host/base/table_head.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace vestige {
namespace {

using Texts = std::vector<std::string>;

constexpr std::size_t kMostTitles = 200;
constexpr std::size_t kMostColumns = 1000;

std::string_view uncommented(std::string_view line, char separator) {
  // A lone mark before a separator heads the rows' numbers.
  if (separator != ' ' && line.size() > 1 && line[0] == '#' && line[1] == separator && separator != '\t') return line;
  const std::size_t start = line.find_first_not_of("#%/");
  return start == 0 ? line : trim(line.substr(std::min(start, line.size())));
}

/// Between spaces, one heading may be several words, as in "Point ID  X [mm]".
void join_words_of_headings(Texts& cells, std::size_t width) {
  const auto join = [&](std::size_t first) {
    cells[first] += " " + cells[first + 1];
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(first) + 1);
  };
  const auto join_where = [&](bool always, auto belongs_to_last) {
    for (std::size_t i = 1; i < cells.size() && (always || cells.size() > width); ++i) {
      if (belongs_to_last(cells[i - 1], cells[i])) join(--i);
    }
  };
  join_where(true, [](const std::string& last, const std::string& cell) {
    const std::size_t bracket = last.find_last_of("([{)]}");
    return cell.find_first_of("([{/") == 0 || last.ends_with('/') ||
           (bracket != std::string::npos && last.find_first_of("([{", bracket) == bracket);
  });
  const auto is_unit = [](const std::string& cell) { return find_unit(cell) != nullptr; };
  join_where(std::ranges::count_if(cells, is_unit) >= 3, [&](const std::string& last, const std::string& cell) {
    return !heading_of(last).meaning.empty() && (is_unit(cell) || is_one_of(lower_case(cell), "en us survey"));
  });
  join_where(false, [](const std::string& /*last*/, const std::string& cell) {
    const std::string word = unaccented(trim(cell, ".:"));
    return word.starts_with("coord") || word.starts_with("koord") || is_one_of(word, "name id nr no number stamp #");
  });
  for (std::size_t i = cells.size(); i-- > 1 && cells.size() > width;) {
    if (!heading_of(cells[i - 1]).is_axis_letter && heading_of(cells[i - 1] + " " + cells[i]).is_understood() &&
        heading_of(cells[i]).meaning.size() <= 2 &&
        (precedes_an_axis(unaccented(cells[i - 1])) || heading_of(cells[i - 1] + " x").meaning == "qx"))
      join(--i);
  }
  while (cells.size() > width && heading_of(cells[0]).meaning.empty()) cells.erase(cells.begin());
}

std::vector<Heading> headings_in(std::string_view line, char separator, std::size_t width) {
  Texts cells = fields_of(uncommented(line, separator), separator);
  if (cells.size() > kMostColumns) return {};
  if (separator == ' ') join_words_of_headings(cells, width);
  // As in "Columns: x, y, z".
  if (const std::size_t colon = cells.empty() ? std::string::npos : cells[0].find(": "); colon != std::string::npos)
    cells[0].erase(0, colon + 2);
  std::vector<Heading> headings(cells.size());
  std::ranges::transform(cells, headings.begin(), heading_of);
  return headings;
}

/// How many of the headings name a quantity of their own. Labels do not count, since titles are full of their words.
std::size_t quantities_in(const std::vector<Heading>& headings) {
  std::set<std::string_view> meanings;
  for (const Heading& heading : headings) {
    if (heading.is_understood() && !is_one_of(heading.meaning, "file name number note"))
      meanings.insert(heading.meaning);
  }
  return meanings.size();
}

struct Mention {
  const Unit* unit = nullptr;
  bool is_clear = false;     // The line says that it is the table's unit.
  bool is_declared = false;  // With a word for "unit".
};

/// The units of length in a title. One without a unit stands for a declaration that is not understood.
std::vector<Mention> units_in_title(const std::string& line) {
  const Texts words = words_of(line);
  const auto has_any = [&](std::string_view list) {
    return std::ranges::any_of(words, [&](const std::string& word) { return is_one_of(word, list); });
  };
  const bool declares = has_any(
      "unit units einheit einheiten masseinheit langeneinheit unite unites unidad unidades unidade unita eenheid "
      "eenheden jednotka jednotky jednostka jednostki enhet yksikko");
  if (!declares && has_any("accuracy precision error errors residual residuals rms sigma resolution spacing tolerance "
                           "genauigkeit auflosung fehler"))
    return {};
  std::vector<Mention> mentions;
  bool has_other_unit = false;
  for (std::size_t first = 0; first < words.size(); ++first) {
    std::size_t end = std::min(first + 3, words.size());
    while (end > first && find_unit(words, first, end) == nullptr) --end;
    if (end == first || (words[first] == "in" && !(declares && end == words.size()))) continue;
    const Unit* unit = find_unit(words, first, end);
    const std::string before = first > 0 ? words[first - 1] : "";
    const bool is_measure = parse_count(before).has_value();
    const bool is_bracketed =
        std::ranges::any_of(split(line, "()[]"), [&](std::string_view part) { return find_unit(part) == unit; });
    has_other_unit = has_other_unit || unit->quantity != Unit::Of::length;
    if (unit->quantity == Unit::Of::length && (declares || !is_measure)) {
      const bool is_introduced = is_one_of(before, "in en em w v i xyz z") || follows_an_axis(before);
      mentions.push_back({unit, !is_measure && (declares || is_introduced || is_bracketed), declares});
    }
    first = end - 1;
  }
  if (declares && mentions.empty() && !has_other_unit) mentions.emplace_back();
  return mentions;
}

}  // namespace

bool is_written_whole(std::string_view cell) {
  return parse_count(cell.substr(cell.starts_with('-') ? 1 : 0)).has_value();
}

void add_warnings(const Path& file, std::vector<std::string>& notes, std::vector<std::string>& warnings) {
  for (const std::string& note : std::exchange(notes, {})) warnings.push_back(file.string() + ": " + note);
}

TableHead::TableHead(const Table& table, std::span<const Table::Line> rows, std::string remedy,
                     const std::vector<Table::Line>& footers)
    : file_(table.file()), remedy_(std::move(remedy)) {
  constexpr std::size_t kSampledRows = 1000;
  const std::size_t first_row = rows.empty() ? SIZE_MAX : rows.front().number;
  const std::size_t last_row = rows.empty() ? 0 : rows.back().number;
  const auto is_title = [&](const Table::Line& line) { return line.number < first_row || line.number > last_row; };
  for (const auto* lines : {&table.lines(), &table.comments()})
    std::ranges::copy_if(*lines, std::back_inserter(titles_), is_title);
  std::ranges::copy(footers, std::back_inserter(titles_));
  std::ranges::sort(titles_, {}, &Table::Line::number);
  if (titles_.size() > kMostTitles) titles_.erase(titles_.begin() + kMostTitles / 2, titles_.end() - kMostTitles / 2);
  if (rows.empty()) return;

  rows = rows.first(std::min(rows.size(), kSampledRows));
  std::map<std::size_t, std::size_t> widths;
  for (const Table::Line& row : rows) ++widths[row.fields.size()];
  columns_.resize(
      std::max_element(widths.rbegin(), widths.rend(), [](auto a, auto b) { return a.second < b.second; })->first);
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    const auto count = [&](auto test) {
      return std::ranges::count_if(
          rows, [&](const Table::Line& row) { return column < row.fields.size() && test(row.fields[column]); });
    };
    is_text_.push_back(2 * count([](const std::string& cell) { return !parse_cell(cell); }) > std::ssize(rows));
    is_whole_.push_back(count([](const std::string& cell) { return !is_written_whole(cell); }) == 0);
  }
  take_heading(table.separator(), rows);
  take_units(table.separator(), first_row);
  for (const Table::Line& line : titles_) {
    const bool is_grid_size = line.fields.size() == 3 && line.fields[1] == "x";  // As 3DTK's files start.
    if (line.number < first_row && !is_blank_or_comment(line.text) && !is_grid_size && line.numbers() >= 2 &&
        !is_footer(line.cells(), rows[0].cells()))
      warnings.push_back(
          fmt::format("line {} is taken for a title, but may be a damaged row: {}", line.number, in_quotes(line.text)));
  }
}

void TableHead::take_heading(char separator, std::span<const Table::Line> rows) {
  const std::size_t width = columns_.size();
  std::vector<Heading> best;
  std::size_t best_score = 0;
  for (const Table::Line& line : titles_) {
    if (line.number > rows[0].number) break;
    for (const char tried : {' ', '\t', '|', ',', ';', separator}) {
      std::vector<Heading> headings = headings_in(line.text, tried, width);
      const std::size_t quantities = quantities_in(headings);
      const bool is_plain_row =
          tried == separator && headings.size() == width && line.numbers() == 0 && !is_blank_or_comment(line.text) &&
          std::ranges::none_of(line.fields, [](const std::string& cell) { return find_unit(cell); });
      const std::size_t score =
          quantities >= 2 ? 2 * quantities + (headings.size() == width ? 1 : 0) : (is_plain_row ? 1 : 0);
      if (score == 0 || score < best_score) continue;
      std::tie(best, best_score, heading_) = std::tuple(std::move(headings), score, line);
    }
  }
  if (!heading_) return;
  // Cells that are empty at the end of every row are not counted among its own.
  while (best.size() > width && (separator != ' ' || best.back().meaning.empty() || best.back().meaning == "note"))
    best.pop_back();
  if (best.size() > width) return;  // It stays among the titles too, for its units.
  std::erase_if(titles_, [&](const Table::Line& line) { return line.number == heading_->number; });
  // Row names and numbers often have no heading. Between spaces, a name may also end in a number.
  bool is_sure = true;
  const auto is_label = [](const Heading& heading) { return is_one_of(heading.meaning, "file name number note"); };
  for (std::size_t column = 0; best.size() < width && column < best.size(); ++column) {
    if (is_label(best[column]) || best[column].meaning.empty()) continue;
    // Where the first coordinate would be whole and the next three are not, that column counts the rows.
    const bool counts_rows = is_whole_[column] && column + 3 < width && !is_text_[column + 3] &&
                             !is_whole_[column + 1] && !is_whole_[column + 3];
    if (!is_text_[column] && !counts_rows) break;
    is_sure = is_sure && is_text_[column];
    best.insert(best.begin() + static_cast<std::ptrdiff_t>(column), {.meaning = is_text_[column] ? "name" : "number"});
  }
  if (!is_sure || !std::all_of(is_text_.begin() + std::ssize(best), is_text_.end(), std::identity())) {
    const auto named = std::ranges::find_if(best, [](const Heading& heading) { return !heading.text.empty(); });
    warnings.push_back(fmt::format(
        "line {} has fewer headings than the rows have cells, and is taken to start at column {}; name every column{}",
        heading_->number, named - best.begin() + 1, remedy_));
  }
  best.resize(width);
  columns_ = std::move(best);
}

void TableHead::take_units(char separator, std::size_t first_row) {
  for (auto line = titles_.begin(); line != titles_.end() && line->number < first_row; ++line) {
    Texts cells = fields_of(uncommented(line->text, separator), separator);
    const auto units = std::ranges::count_if(cells, [](const std::string& cell) { return find_unit(cell) != nullptr; });
    const auto words = std::ranges::count_if(cells, [](const std::string& cell) { return !words_of(cell).empty(); });
    const bool is_below_heading = heading_ && line->number > heading_->number && line->numbers() == 0;
    // Between spaces, nothing shows which columns have no unit.
    const bool lines_up = separator == ' ' ? cells.size() == columns_.size() : cells.size() >= 2;
    const bool is_of_units = units >= 2 && (separator == ' ' ? units == words : 2 * units > words);
    if (!lines_up || !(is_below_heading || is_of_units)) continue;
    cells.resize(columns_.size());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const Unit* unit = find_unit(cells[i]);
      if (unit != nullptr) columns_[i].unit = unit;
      if (unit == nullptr && !words_of(cells[i]).empty()) columns_[i].remark = cells[i];
    }
    titles_.erase(line);
    return;
  }
}

std::optional<std::size_t> TableHead::find(std::string_view meaning) {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (columns_[i].meaning == meaning && (!is_text_[i] || is_one_of(meaning, "file name number"))) found.push_back(i);
  }
  if (found.empty()) return std::nullopt;
  std::ranges::stable_sort(
      found, {}, [&](std::size_t i) { return std::pair(columns_[i].match, static_cast<bool>(is_whole_[i])); });
  const Heading& best = columns_[found[0]];
  const bool has_rival = meaning.size() <= 2 && found.size() > 1 &&
                         columns_[found[1]].match <= std::max(best.match, Heading::Match::synonym);
  if (has_rival || !best.is_understood()) {
    warnings.push_back(fmt::format("column {}, {}, is taken for {}{}; if that is wrong, mend the heading{}",
                                   found[0] + 1, in_quotes(best.text), meaning,
                                   has_rival ? ", and not " + in_quotes(columns_[found[1]].text) : "", remedy_));
  }
  return found[0];
}

std::array<std::optional<std::size_t>, 3> TableHead::find_axes() {
  const std::array axes = {find("x"), find("y"), find("z")};
  const auto& [x, y, z] = axes;
  if (x && y && *y < *x && columns_[*x].is_axis_letter && columns_[*y].is_axis_letter) {
    warnings.push_back(
        "Y stands before X, and both are taken by their names; if Y is the easting, as on many national grids, call "
        "them easting and northing" +
        remedy_);
  }
  return axes;
}

const Unit* TableHead::unit_in_titles(const std::string& remedy) {
  const Unit* stated = nullptr;
  std::vector<std::pair<const Table::Line*, Mention>> doubtful;
  for (const Table::Line& line : titles_) {
    // A row of units between spaces.
    const bool has_only_units = std::ranges::all_of(
        line.fields, [](const std::string& cell) { return find_unit(cell) != nullptr || words_of(cell).empty(); });
    for (const Mention& mention : units_in_title(line.text)) {
      if (!mention.is_declared || !mention.is_clear) doubtful.emplace_back(&line, mention);
      if (!mention.is_clear && !has_only_units) continue;
      if (stated != nullptr && stated != mention.unit) {
        fail(file_,
             fmt::format("gives its unit as {}, and in {} as {}; put each column's unit in its heading, as in x [mm]{}",
                         stated->symbol, in_quotes(line.text), mention.unit->symbol, remedy));
      }
      stated = mention.unit;
    }
  }
  const std::string_view taken = stated != nullptr ? stated->symbol : "m";
  for (const auto& [line, mention] : doubtful) {
    if (taken == "m" && mention.unit != nullptr && mention.unit->size == 1 && !mention.is_declared) continue;
    warnings.push_back(
        fmt::format("it says {}, and the coordinates are taken to be in {}; if they are not, put their unit in "
                    "the headings, as in x [mm]{}",
                    in_quotes(line->text), taken, remedy));
    break;
  }
  return stated;
}

std::vector<double> TableHead::metres_per_unit(const std::vector<std::size_t>& columns, const std::string& remedy) {
  std::vector<const Unit*> units(columns.size());
  const Unit* shared = nullptr;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const Unit* unit = columns[i] < columns_.size() ? columns_[columns[i]].unit : nullptr;
    if (unit != nullptr && unit->quantity != Unit::Of::length) {
      fail(file_, fmt::format("column {} is in {}, which is no length; mend its heading{}", columns[i] + 1,
                              unit->symbol, remedy_));
    }
    units[i] = unit;
    if (shared == nullptr) shared = unit;
  }
  const bool is_partly_stated = std::ranges::count(units, nullptr) > 0;
  const Unit* in_titles = is_partly_stated ? unit_in_titles(remedy) : nullptr;
  const Unit* usual = in_titles != nullptr ? in_titles : shared;
  std::vector<double> sizes;
  std::string doubt;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    sizes.push_back(units[i] != nullptr ? units[i]->size : (usual != nullptr ? usual->size : 1));
    if (units[i] != nullptr || !doubt.empty()) continue;
    if (columns[i] < columns_.size() && !columns_[columns[i]].remark.empty()) {
      doubt = fmt::format("{} is no unit that is known, so column {}", in_quotes(columns_[columns[i]].remark),
                          columns[i] + 1);
    } else if (in_titles == nullptr && sizes.back() != 1) {
      doubt = fmt::format("only some coordinates have a unit, so column {} too", columns[i] + 1);
    }
  }
  if (!doubt.empty()) {
    warnings.push_back(fmt::format("{} is taken to be in {}; if it is not, give each its unit, as in x [mm]{}", doubt,
                                   usual != nullptr ? usual->symbol : "m", remedy));
  }
  return sizes;
}

std::string TableHead::title_letters() const {
  std::string letters;
  for (const Table::Line& line : titles_) letters += fmt::format("{}", fmt::join(words_of(line.text), ""));
  return letters;
}

}  // namespace vestige
