#include "host/batch/job_list.h"

#include <fmt/format.h>
#include <glob.h>

#include <algorithm>
#include <map>

#include "host/base/heading.h"
#include "host/base/table.h"
#include "host/batch/words.h"
#include "vestige/error.h"

namespace vestige::batch {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

/// Drops the program's name. Gives null if the words start with no command.
const Runnable* find_command(Words& words, const std::vector<Runnable>& runnables) {
  if (!words.empty() && lower_case(Path(words[0]).filename().string()) == "vestige") words.erase(words.begin());
  for (const Runnable& runnable : runnables) {
    const Cells parts = split(runnable.name);
    const auto is_same = [](std::string_view part, const std::string& word) { return part == lower_case(word); };
    if (parts.size() > words.size() || !std::equal(parts.begin(), parts.end(), words.begin(), is_same)) continue;
    std::ranges::copy(parts, words.begin());
    return &runnable;
  }
  return nullptr;
}

const Runnable& expect_command(Words& words, const std::vector<Runnable>& runnables) {
  if (const Runnable* found = find_command(words, runnables)) return *found;
  if (words.empty()) throw InputError("the command is missing");
  Words names(runnables.size());
  std::ranges::transform(runnables, names.begin(), &Runnable::name);
  throw InputError(fmt::format("{} starts with no command that a batch runs; those are {}",
                               in_quotes(join_words(words)), fmt::join(names, ", ")));
}

void lower_option_names(Words& words) {
  for (std::string& word : words) {
    const std::size_t end = std::min(word.find('='), word.size());
    if (word.starts_with("--") || word == "-O") word.replace(0, end, lower_case(word.substr(0, end)));
  }
}

std::string output_in(const Words& words, const Runnable& command) {
  Words arguments;
  for (std::size_t i = split(command.name).size(); i < words.size(); ++i) {
    const std::string& word = words[i];
    if (is_one_of(word, "-o --output")) return i + 1 < words.size() ? words[i + 1] : "";
    if (word.starts_with("--output=")) return word.substr(word.find('=') + 1);
    if (word.starts_with("-o")) return word.substr(2);
    if (!word.starts_with('-')) {
      arguments.push_back(word);
    } else if (word.find('=') == std::string::npos && !command.flags.contains(word)) {
      ++i;
    }
  }
  return command.has_output_argument && arguments.size() > 1 ? arguments[1] : "";
}

/// Notes what the job's words say.
void describe(Job& job, const std::vector<Runnable>& runnables) {
  const Runnable& command = expect_command(job.words, runnables);
  job.output = output_in(job.words, command);
  job.keeps_stages = command.flags.contains("--force");
}

/// So that it is not taken for an option.
std::string as_argument(const std::string& path) { return path.starts_with('-') ? "./" + path : path; }

Path whole_path(const Path& path) {
  const Path normal = fs::absolute(path).lexically_normal();
  return normal.has_filename() ? normal : normal.parent_path();
}

struct JobColumns {
  char separator;
  Words names;
};

std::optional<JobColumns> heading_in(std::string_view line) {
  for (const char separator : {'\t', ';', '|', ','}) {
    Words names = fields_of(line, separator);
    for (std::string& name : names) {
      const std::string_view meaning = heading_of(name).meaning;
      name = is_one_of(meaning, "command input output options note") ? meaning : lower_case(trim(name, " -"));
      std::ranges::replace_if(
          name, [](char c) { return c == '_' || c == ' '; }, '-');
    }
    if (names.size() > 1 && std::ranges::count(names, "command") == 1) return JobColumns{separator, names};
  }
  return std::nullopt;
}

bool is_ticked(const std::string& column, const std::string& cell) {
  const std::string answer = unaccented(cell);
  if (is_one_of(answer, "yes y true x 1 ja oui si sim ano tak wahr vrai verdadero vero")) return true;
  if (is_one_of(answer, "no n false - 0 nein non nee nao ne nie falsch faux falso")) return false;
  throw InputError(fmt::format("the column {} takes yes or no, not {}", in_quotes(column), in_quotes(cell)));
}

Job job_in_row(std::string_view line, const JobColumns& heading, const std::vector<Runnable>& runnables) {
  Words cells = fields_of(line, heading.separator);
  if (cells.size() > heading.names.size())
    throw InputError(fmt::format("this row has more cells than the heading; put a cell with '{}' in double quotes",
                                 heading.separator));
  cells.resize(heading.names.size());
  Job job{.words = split_words(cells[std::ranges::find(heading.names, "command") - heading.names.begin()])};
  const Runnable& command = expect_command(job.words, runnables);
  Words outputs;
  Words options;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const std::string& column = heading.names[i];
    if (cells[i].empty() || column.empty() || column == "command" || column == "note") continue;
    if (column != "options" && cells[i].find('\n') != std::string::npos)
      throw InputError(fmt::format("the cell under {} has a line break; put one value in it", in_quotes(column)));
    if (column == "name") {
      job.name = cells[i];
    } else if (column == "input") {
      job.words.push_back(as_argument(cells[i]));
    } else if (column == "output") {
      if (command.has_output_option) outputs.emplace_back("-o");
      outputs.push_back(as_argument(cells[i]));
    } else if (column == "options") {
      std::ranges::move(split_words(cells[i]), std::back_inserter(options));
    } else if (!command.flags.contains("--" + column)) {
      options.push_back(fmt::format("--{}={}", column, cells[i]));
    } else if (is_ticked(column, cells[i])) {
      options.push_back("--" + column);
    }
  }
  for (const Words& more : {outputs, options}) job.words.insert(job.words.end(), more.begin(), more.end());
  return job;
}

/// A row of one cell that is no command, or of a sum.
bool is_note(std::string_view line, const JobColumns& heading, const std::vector<Runnable>& runnables) {
  Words cells = fields_of(line, heading.separator);
  std::erase(cells, "");
  const auto is_command = [&](const std::string& cell) {
    const Cells parts = split(cell);
    Words words(parts.begin(), parts.end());
    return find_command(words, runnables) != nullptr || cell.find(" -") != std::string::npos;
  };
  return std::ranges::none_of(cells, is_command) &&
         (cells.size() == 1 || std::all_of(cells.begin() + 1, cells.end(), parse_cell));
}

/// A list may come from Windows, with backslashes, or name files from macOS, whose accents are encoded otherwise.
std::string as_path_here(const std::string& word, const Path& folder) {
  const std::size_t start = word.starts_with("--") ? std::min(word.find('='), word.size() - 1) + 1 : 0;
  const std::string typed = word.substr(start);
  if (std::ranges::none_of(typed, [](unsigned char c) { return c == '\\' || c >= 0x80; })) return word;
  const std::string path = as_on_disk(folder, typed);
  if (path != typed && (typed.starts_with("\\\\") || typed.substr(1).starts_with(":\\")))
    throw InputError(in_quotes(typed) + " is a place on a Windows machine; give its path here, from the list's folder");
  return word.substr(0, start) + path;
}

/// A spreadsheet pads its one column with separators, and quotes a cell that has quotes.
std::string command_in_line(std::string_view line) {
  line = line.substr(0, line.find_last_not_of(",;\t ") + 1);
  const bool is_cell = line.starts_with('"') && line.ends_with('"');
  const Words cells = is_cell ? fields_of(line, '\t') : Words();
  return cells.size() == 1 ? cells[0] : std::string(line);
}

/// Most jobs have an option. The few without have a command of two words, as "Survey of May" has not.
bool is_title(const std::string& line, const std::vector<Runnable>& runnables) {
  const Cells parts = split(line);
  Words words(parts.begin(), parts.end());
  const Runnable* command = find_command(words, runnables);
  const auto is_option = [](const std::string& word) { return word.size() > 1 && word[0] == '-'; };
  return std::ranges::none_of(words, is_option) && (command == nullptr || command->has_output_option);
}

/// In natural order. A name that exists is taken as it is, whatever marks it has.
std::vector<Path> matches_of(const std::string& pattern) {
  if (is_there(pattern)) return {pattern};
  glob_t found{};
  ::glob(pattern.c_str(), GLOB_NOSORT, nullptr, &found);
  std::vector<Path> paths(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  ::globfree(&found);
  if (paths.empty()) fail(pattern, "matches no file or folder");
  std::ranges::sort(paths, {}, [](const Path& path) { return natural_key(path.string()); });
  return paths;
}

/// The path from the pattern's first wildcard on, so that a later match changes no earlier one's name. Matches that a
/// shell has expanded count from where they differ.
Path name_of_match(const Path& match, const Path& fixed_part) {
  Path name = whole_path(match).lexically_relative(fixed_part);
  return is_folder(match) ? name : name.replace_extension();
}

Path fixed_part_of(const std::vector<std::string>& patterns) {
  Path common = whole_path(patterns.at(0)).parent_path();
  for (const std::string& pattern : patterns) {
    const std::size_t wildcard = is_there(pattern) ? std::string::npos : pattern.find_first_of("*?[");
    const Path own =
        whole_path(wildcard == std::string::npos ? pattern : pattern.substr(0, wildcard) + "x").parent_path();
    while (std::mismatch(common.begin(), common.end(), own.begin(), own.end()).first != common.end())
      common = common.parent_path();
  }
  return common;
}

/// In one pass, so that a name with braces stays a name.
std::string filled_in(std::string_view word, const std::map<std::string_view, std::string>& values) {
  std::string filled;
  while (!word.empty()) {
    const auto value = std::ranges::find_if(values, [&](const auto& entry) { return word.starts_with(entry.first); });
    if (value == values.end()) {
      filled += word[0];
    } else {
      filled += filled.empty() ? as_argument(value->second) : value->second;
    }
    word.remove_prefix(value == values.end() ? 1 : value->first.size());
  }
  return filled;
}

}  // namespace

std::vector<Job> read_job_list(const Path& file, const std::vector<Runnable>& runnables,
                               std::vector<std::string>& warnings) {
  const std::string text = read_text(file);
  std::optional<JobColumns> heading;
  Lines lines(text);
  while (!heading && !lines.rest().empty()) heading = heading_in(lines.next_untrimmed());
  if (!heading) lines = Lines(text);
  std::vector<Job> jobs;
  while (!lines.rest().empty()) {
    const std::size_t number = lines.number() + 1;
    const std::string_view line = heading ? next_row(lines, heading->separator) : lines.next_untrimmed();
    const std::string_view content = trim(line, " \t,;|\"");
    if (content.empty() || (content[0] == '#' && (!heading || content.starts_with("# ")))) continue;
    const std::string place = fmt::format("{}:{}", file.string(), number);
    try {
      if (heading && !jobs.empty() && is_note(line, *heading, runnables)) {
        warnings.push_back(fmt::format("{}: {} is taken for a note", place, in_quotes(content)));
        continue;
      }
      if (heading) {
        jobs.push_back(job_in_row(line, *heading, runnables));
      } else if (const std::string command = command_in_line(trim(line));
                 jobs.empty() && is_title(command, runnables)) {
        warnings.push_back(fmt::format("{}: {} is taken for a title", place, in_quotes(command)));
        continue;
      } else {
        expect_command(jobs.emplace_back(Job{.words = split_words(command)}).words, runnables);
      }
      for (std::string& word : jobs.back().words) word = as_path_here(word, file.parent_path());
    } catch (const InputError& error) {
      fail(file, number, error.what());
    }
    Job& job = jobs.back();
    lower_option_names(job.words);
    job.place = place;
    job.folder = whole_path(file).parent_path();
    describe(job, runnables);
    if (job.name.empty()) job.name = job.output.empty() ? job.words.back() : job.output;
  }
  if (jobs.empty()) fail(file, "holds no job; write one in each line, as in: rti fit coin -o coin.ptm");
  return jobs;
}

std::vector<Job> expand_patterns(const std::vector<std::string>& patterns, std::string_view command,
                                 const Path& output_folder, const std::vector<Runnable>& runnables) {
  Words words = split_words(command);
  expect_command(words, runnables);
  if (command.find("{}") == std::string_view::npos)
    throw InputError("--run must say with {} where each match goes, as in 'rti fit {} -o {out}.ptm'");
  const Path fixed_part = fixed_part_of(patterns);
  std::vector<Job> jobs;
  for (const std::string& pattern : patterns) {
    for (const Path& match : matches_of(pattern)) {
      // A second run would otherwise take the first one's results for a job.
      if (whole_path(match) == whole_path(output_folder)) continue;
      // A shell may have expanded the pattern, so even a name that is given whole can be clutter.
      if (is_clutter(match) && (patterns.size() > 1 || match != pattern)) continue;
      const Path name = name_of_match(match, fixed_part);
      Job& job = jobs.emplace_back(Job{name, match, fs::current_path(), words});
      for (std::string& word : job.words)
        word = filled_in(word, {{"{}", match}, {"{name}", name}, {"{out}", output_folder / name}});
      describe(job, runnables);
    }
  }
  if (jobs.empty()) fail(patterns[0], "matches nothing but the output folder and system files");
  return jobs;
}

void check_outputs(const std::vector<Job>& jobs, const std::vector<Path>& reserved) {
  std::map<Path, std::string> owners;
  for (const Path& path : reserved) owners[whole_path(path)] = "the batch itself";
  for (const Job& job : jobs) {
    if (job.output.empty() || std::ranges::count(job.words, "--add") > 0) continue;
    const auto [owner, is_new] = owners.emplace(whole_path(job.folder / job.output), job.place);
    if (!is_new)
      fail(job.place,
           fmt::format("the output {} is also that of {}; give each its own", in_quotes(job.output), owner->second));
  }
}

}  // namespace vestige::batch
