#include "host/io/rig/view_files.h"

#include <fnmatch.h>

#include <algorithm>
#include <set>

#include "host/base/text.h"
#include "host/io/image/image_file.h"

namespace vestige::io {
namespace {

using Names = std::vector<std::string>;

Names numbers_in(const std::string& name) {
  Names numbers;
  for (std::size_t first = 0; (first = name.find_first_of("0123456789", first)) != std::string::npos;) {
    const std::size_t end = std::min(name.find_first_not_of("0123456789", first), name.size());
    first = std::min(name.find_first_not_of('0', first), end - 1);
    numbers.push_back(name.substr(first, end - first));
    first = end;
  }
  return numbers;
}

enum class KeyRule { name, numbers, changing_numbers, last_number, order };

Names keys_of(const Names& names, KeyRule rule) {
  std::vector<Names> numbers(names.size());
  std::ranges::transform(names, numbers.begin(), numbers_in);
  std::vector<bool> changes;
  for (const Names& some : numbers) {
    changes.resize(std::max(changes.size(), some.size()));
    for (std::size_t i = 0; i < some.size(); ++i)
      changes[i] = changes[i] || i >= numbers[0].size() || some[i] != numbers[0][i];
  }
  Names keys(names.size());
  for (std::size_t file = 0; file < names.size(); ++file) {
    if (rule == KeyRule::name) keys[file] = name_key(names[file]);
    if (rule == KeyRule::order) keys[file] = std::to_string(file);
    for (std::size_t i = 0; i < numbers[file].size(); ++i) {
      if (rule == KeyRule::numbers || (rule == KeyRule::changing_numbers && changes[i]) ||
          (rule == KeyRule::last_number && i + 1 == numbers[file].size()))
        keys[file].append(numbers[file][i]).append(" ");
    }
  }
  return keys;
}

/// Returns how many files found a view that was there already; nothing is matched if a camera's keys repeat.
std::size_t match_by(const std::vector<Names>& names, KeyRule rule, std::vector<std::vector<std::size_t>>& views) {
  std::map<std::string, std::size_t> numbers;
  std::size_t matches = 0;
  views.assign(names.size(), {});
  for (std::size_t camera = 0; camera < names.size(); ++camera) {
    Names keys = keys_of(names[camera], rule);
    const bool repeats = std::set(keys.begin(), keys.end()).size() < keys.size();
    for (std::string& key : keys) {
      if (repeats || key.empty()) key = std::string(1, '/').append(std::to_string(numbers.size()));
      const auto [entry, is_new] = numbers.emplace(key, numbers.size());
      views[camera].push_back(entry->second);
      matches += is_new ? 0 : 1;
    }
  }
  return matches;
}

}  // namespace

bool has_word(std::string_view text, std::string_view word) {
  const std::string padded = std::string(" ").append(lower_case(text)).append(" ");
  const std::string wanted = lower_case(word);
  const auto joins = [](char a, char b) {
    const auto is_in = [&](char low, char high) { return std::min(a, b) >= low && std::max(a, b) <= high; };
    return is_in('a', 'z') || is_in('0', '9');
  };
  for (std::size_t at = padded.find(wanted, 1); at != std::string::npos && !wanted.empty();
       at = padded.find(wanted, at + 1)) {
    if (!joins(padded[at - 1], wanted.front()) && !joins(wanted.back(), padded[at + wanted.size()])) return true;
  }
  return false;
}

std::vector<Path> camera_files(const Path& path, std::string_view camera,
                               const std::vector<std::string_view>& extensions) {
  const auto files_in = [&](const Path& folder) {
    std::vector<Path> files = list_images(folder);
    std::ranges::copy(list_files(folder, extensions), std::back_inserter(files));
    return files;
  };
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) {
    std::vector<Path> files = files_in(path);
    const auto lacks_name = [&](const Path& file) { return !has_word(file.stem().string(), camera); };
    if (!std::ranges::all_of(files, lacks_name)) std::erase_if(files, lacks_name);
    return files;
  }
  if (std::filesystem::exists(path, ignored)) return {path};
  if (path.filename().string().find_first_of("*?") == std::string::npos) fail(path, "does not exist");
  std::vector<Path> files = files_in(path.parent_path());
  std::erase_if(files,
                [&](const Path& file) { return ::fnmatch(path.filename().c_str(), file.filename().c_str(), 0) != 0; });
  return files;
}

std::vector<std::vector<std::size_t>> match_views(const std::vector<Names>& names, std::vector<std::string>& warnings) {
  std::vector<std::vector<std::size_t>> best;
  std::size_t most = match_by(names, KeyRule::name, best);
  for (const KeyRule rule : {KeyRule::numbers, KeyRule::changing_numbers, KeyRule::last_number}) {
    std::vector<std::vector<std::size_t>> views;
    if (const std::size_t matches = match_by(names, rule, views); matches > most)
      std::tie(best, most) = std::pair{views, matches};
  }
  const bool are_as_many =
      std::ranges::all_of(names, [&](const Names& some) { return some.size() == names[0].size(); });
  if (most == 0 && names.size() > 1 && are_as_many) {
    match_by(names, KeyRule::order, best);
    if (names[0].size() > 1)
      warnings.emplace_back("the cameras' files share no names or numbers, so they are matched in order");
  }
  return best;
}

}  // namespace vestige::io
