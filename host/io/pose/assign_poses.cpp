#include "host/io/pose/assign_poses.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "host/base/text.h"

namespace vestige::io {
namespace {

using Names = std::vector<std::string>;
using Choice = std::vector<std::size_t>;  // For each name, its pose.

constexpr const char* kDigits = "0123456789";

/// The last `parts` of a path of any system.
std::string path_key(const std::string& name, std::size_t parts) {
  const std::vector<std::string_view> all = split(name, "/\\");
  std::string key;
  for (std::size_t i = all.size() - std::min(parts, all.size()); i < all.size(); ++i)
    key.append(key.empty() ? "" : "/").append(all[i]);
  return name_key(key);
}

/// A scan's index within its file stays, and so do the digits of "st.2", which are no ending.
std::string stem_key(const std::string& name) {
  const std::string base = path_key(name, 1);
  const std::size_t index = std::min(base.rfind('#'), base.size());
  const std::size_t dot = base.rfind('.', index);
  const bool has_ending =
      dot < index && base.find_first_not_of(kDigits, dot + 1) < index && base.find(' ', dot) >= index;
  return base.substr(0, has_ending ? dot : index) + base.substr(index);
}

/// "Scan 01" and "scan_1" are one name.
std::string loose_key(const std::string& name) {
  std::string key = natural_key(stem_key(name));
  key.resize(key.find('\0'));
  std::erase_if(key, [](char c) { return c == ' ' || c == '_' || c == '-'; });
  return key;
}

template <class Key>
Names keys_of(const Names& names, Key key) {
  Names keys(names.size());
  std::ranges::transform(names, keys.begin(), key);
  return keys;
}

/// Nothing unless each of `wanted` has one of `offered` to itself.
std::optional<Choice> pair_keys(const Names& wanted, const Names& offered) {
  std::multimap<std::string_view, std::size_t> by_key;
  for (std::size_t i = 0; i < offered.size(); ++i) by_key.emplace(offered[i], i);
  Choice choice;
  std::set<std::string_view> used;
  for (const std::string& key : wanted) {
    if (key.empty() || by_key.count(key) != 1 || !used.insert(key).second) return std::nullopt;
    choice.push_back(by_key.find(key)->second);
  }
  return choice;
}

Choice in_order(std::size_t count) {
  Choice choice(count);
  std::iota(choice.begin(), choice.end(), 0);
  return choice;
}

std::optional<Choice> pair_names(const Names& wanted, const Names& offered) {
  if (auto choice = pair_keys(wanted, offered)) return choice;
  for (const std::size_t parts : {3, 2, 1}) {
    const auto key = [parts](const std::string& name) { return path_key(name, parts); };
    if (auto choice = pair_keys(keys_of(wanted, key), keys_of(offered, key))) return choice;
  }
  for (const auto key : {stem_key, loose_key}) {
    if (auto choice = pair_keys(keys_of(wanted, key), keys_of(offered, key))) return choice;
  }
  // A name that stands twice in both lists, at the same places.
  const Names stems = keys_of(wanted, stem_key);
  if (stems == keys_of(offered, stem_key) && std::ranges::count(stems, "") == 0) return in_order(wanted.size());
  return std::nullopt;
}

/// Throws InputError if any of `wanted` has a pose of its name, now that not all have.
void refuse_partial_match(const Names& labels, const Names& wanted, const Names& offered, const Path& file) {
  const Names offered_keys = keys_of(offered, loose_key);
  const std::multiset<std::string> held(offered_keys.begin(), offered_keys.end());
  const Names keys = keys_of(wanted, loose_key);
  const auto poses_of = [&](const std::string& key) { return key.empty() ? 0 : held.count(key); };
  if (std::ranges::none_of(keys, poses_of)) return;
  auto odd = std::ranges::find(keys, 0, poses_of);
  if (odd != keys.end()) {
    fail(file, fmt::format("has poses by name, and none is named for {}; add one, or mend the name",
                           in_quotes(labels[odd - keys.begin()])));
  }
  odd = std::ranges::find_if(
      keys, [&](const std::string& key) { return poses_of(key) > 1 || std::ranges::count(keys, key) > 1; });
  fail(file, fmt::format("the name of {} fits several poses or files; make the names differ",
                         in_quotes(labels[odd == keys.end() ? 0 : odd - keys.begin()])));
}

/// The one number that differs between the names; or the last, where there is one name. Empty for names of which
/// several numbers differ, as those of "scan1_v2" and "scan2_v1".
Names number_keys(const Names& names) {
  std::vector<Names> numbers;
  for (const std::string& name : names) {
    const std::string stem = stem_key(name);
    Names& own = numbers.emplace_back();
    for (std::size_t at = stem.find_first_of(kDigits); at != std::string::npos; at = stem.find_first_of(kDigits, at)) {
      const std::size_t end = std::min(stem.find_first_not_of(kDigits, at), stem.size());
      own.insert(own.begin(), std::to_string(parse_count(std::string_view(stem).substr(at, end - at)).value_or(0)));
      at = end;
    }
    if (own.empty()) return {};
  }
  std::optional<std::size_t> differing;
  for (std::size_t place = 0; place < std::ranges::min(numbers, {}, &Names::size).size(); ++place) {
    if (std::ranges::all_of(numbers, [&](const Names& own) { return own[place] == numbers[0][place]; })) continue;
    if (differing) return {};
    differing = place;
  }
  Names keys;
  for (const Names& own : numbers) keys.push_back(own[differing.value_or(0)]);
  return keys;
}

/// By the numbers in the names. Where those of one list count from 0 and the other's from 1, by their order.
std::optional<Choice> pair_numbers(const Names& labels, const Names& offered, bool are_names, const Path& file,
                                   std::vector<std::string>& warnings) {
  const Names own = number_keys(labels);
  const Names theirs = number_keys(offered);
  if (own.empty() || theirs.empty()) return std::nullopt;
  if (auto choice = pair_keys(own, theirs)) return choice;
  const auto value = [](const std::string& key) { return parse_count(key).value_or(0); };
  const std::size_t shift = value(std::ranges::min(theirs, {}, value)) - value(std::ranges::min(own, {}, value));
  const auto shifted = [&](const std::string& key) { return std::to_string(value(key) + shift); };
  auto choice = own.size() == theirs.size() ? pair_keys(keys_of(own, shifted), theirs) : std::nullopt;
  if (choice) {
    warnings.push_back(
        fmt::format("{}: its poses are numbered otherwise than the files, so {} gets that of {}, and so on; to pair "
                    "them otherwise, "
                    "give the poses the files' names",
                    file.string(), in_quotes(labels[0]), in_quotes(offered[(*choice)[0]])));
  } else if (are_names || !std::ranges::is_sorted(theirs, {}, value)) {
    refuse_partial_match(labels, own, theirs, file);
  }
  return choice;
}

Choice choose(const Names& labels, const Names& own_names, const std::vector<NamedPose>& poses, const Path& file,
              std::vector<std::string>& warnings) {
  std::vector<Names> columns(1 + std::ranges::max(poses, {}, [](const NamedPose& named) {
                                   return named.other_names.size();
                                 }).other_names.size());
  Names row_numbers;
  for (const NamedPose& named : poses) {
    columns[0].push_back(named.name);
    for (std::size_t i = 1; i < columns.size(); ++i)
      columns[i].push_back(i <= named.other_names.size() ? named.other_names[i - 1] : "");
    row_numbers.push_back(named.number);
  }
  const std::vector<const Names*> sides = own_names.empty() ? std::vector{&labels} : std::vector{&labels, &own_names};
  for (const Names& column : columns) {
    for (const Names* side : sides) {
      if (const auto choice = pair_names(*side, column)) return *choice;
    }
  }
  for (const Names& column : columns) {
    for (const Names* side : sides) refuse_partial_match(labels, *side, column, file);
  }
  // An index within a file is no part of a name that a person gave.
  const bool are_named_within =
      !own_names.empty() && std::ranges::count(own_names, "") == 0 &&
      std::ranges::any_of(labels, [](const std::string& label) { return label.find('#') != std::string::npos; });
  const Names& numbered = are_named_within ? own_names : labels;
  for (const Names& column : columns) {
    if (const auto choice = pair_numbers(numbered, column, true, file, warnings)) return *choice;
  }
  const bool are_named = std::ranges::count(columns[0], "") < std::ssize(poses);
  std::vector<std::string> of_numbers;
  if (const auto choice = pair_numbers(numbered, row_numbers, false, file, of_numbers)) {
    if (are_named || *choice != in_order(labels.size())) {
      warnings.push_back(fmt::format(
          "{}: its poses go by the numbers of their rows, so {} gets that of {}; to pair them otherwise, give them the "
          "files' names",
          file.string(), in_quotes(labels[0]), in_quotes(row_numbers[(*choice)[0]])));
    }
    return *choice;
  }
  if (poses.size() != labels.size()) {
    fail(file,
         fmt::format("holds {} poses for {} files, and none is named for {}; give one for each, in order or by name",
                     poses.size(), labels.size(), in_quotes(labels[0])));
  }
  const bool is_shuffled = !std::ranges::is_sorted(row_numbers, {}, natural_key);
  if ((are_named || is_shuffled) && labels.size() > 1 && !labels[0].empty()) {
    warnings.push_back(fmt::format(
        "{}: its poses have none of the files' names, so they go by order, and {} gets that of {}; to pair them "
        "otherwise, give them the files' names",
        file.string(), in_quotes(labels[0]), in_quotes(are_named ? poses[0].name : row_numbers[0])));
  } else if (are_named && !labels[0].empty()) {
    warnings.push_back(fmt::format("{}: its one pose is named {}, and is taken for that of {}", file.string(),
                                   in_quotes(poses[0].name), in_quotes(labels[0])));
  }
  return in_order(labels.size());
}

}  // namespace

std::optional<std::size_t> find_name(const std::string& typed, const std::vector<std::string>& names,
                                     const std::vector<std::string>& own_names) {
  for (const Names* offered : {&names, &own_names}) {
    if (const auto choice = pair_names({typed}, *offered)) return choice->front();
  }
  return std::nullopt;
}

std::optional<std::size_t> last_number_in(const std::string& name) {
  const Names keys = number_keys({name});
  return keys.empty() ? std::nullopt : parse_count(keys[0]);
}

std::vector<std::optional<Pose>> assign_poses(const std::vector<std::string>& names,
                                              const std::vector<NamedPose>& poses, const Path& file,
                                              std::vector<std::string>& warnings,
                                              const std::vector<std::string>& own_names) {
  if (poses.empty()) fail(file, "holds no pose");
  std::vector<std::optional<Pose>> found;
  if (names.empty()) return found;
  for (const std::size_t pose : choose(names, own_names, poses, file, warnings)) found.push_back(poses[pose].pose);
  return found;
}

}  // namespace vestige::io
