#include "host/base/yaml_value.h"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/base/text.h"

namespace vestige {
namespace {

std::size_t line_of(const YAML::Mark& mark) { return std::max(mark.line, 0) + 1; }

std::string key_of(const YAML::Node& key) { return key.IsScalar() ? lower_case(trim(key.Scalar())) : "?"; }

/// yaml-cpp takes a tab in the indentation for part of a key, which ends in a baffling message.
void refuse_tabs(const Path& file, std::string_view text) {
  std::size_t number = 0;
  for (std::size_t first = 0; first < text.size(); first = std::min(text.find('\n', first), text.size()) + 1) {
    ++number;
    const std::size_t content = text.find_first_not_of(" \t", first);
    if (content == std::string_view::npos || text[content] == '\n' || text[content] == '#') continue;
    if (text.substr(first, content - first).find('\t') != std::string_view::npos) {
      fail(file, number, "this line is indented with a tab; YAML takes only spaces");
    }
  }
}

}  // namespace

YamlValue::YamlValue(Path file, const YAML::Node& node, std::string name, std::size_t line)
    : file_(std::move(file)), node_(std::make_shared<YAML::Node>(node)), name_(std::move(name)), line_(line) {}

YamlValue YamlValue::load(const Path& file) {
  const std::string text = read_text(file);
  try {
    const YAML::Node root = YAML::Load(text);
    if (!root.IsMap()) refuse_tabs(file, text);
    return {file, root, "the file", line_of(root.Mark())};
  } catch (const YAML::Exception& error) {
    refuse_tabs(file, text);
    vestige::fail(file, line_of(error.mark),
                  "is not valid YAML: " + error.msg + "; check the indentation, brackets and quotes");
  }
}

void YamlValue::fail(const std::string& problem) const { vestige::fail(file_, line_, name_ + " " + problem); }

void YamlValue::expect_keys(const std::vector<std::string_view>& known) const {
  const std::string choice = fmt::format("{}", fmt::join(known, ", "));
  if (!node_->IsMap()) fail("must hold 'key: value' entries; it takes " + choice);
  std::set<std::string> seen;
  for (const auto& entry : *node_) {
    const std::string key = key_of(entry.first);
    const std::size_t line = line_of(entry.first.Mark());
    if (std::ranges::find(known, key) == known.end()) {
      vestige::fail(file_, line, fmt::format("unknown key {} in {}, which takes {}", in_quotes(key), name_, choice));
    }
    if (!seen.insert(key).second) vestige::fail(file_, line, in_quotes(key) + " is given twice; remove one");
  }
}

std::optional<YamlValue> YamlValue::find(std::string_view key) const {
  for (const auto& entry : *node_) {
    if (key_of(entry.first) == key) return YamlValue(file_, entry.second, in_quotes(key), line_of(entry.first.Mark()));
  }
  return std::nullopt;
}

YamlValue YamlValue::require(std::string_view key, std::string_view example) const {
  const std::optional<YamlValue> value = find(key);
  if (!value) fail(fmt::format("lacks '{0}'; add it, as in '{0}: {1}'", key, example));
  return *value;
}

bool YamlValue::is_mapping() const { return node_->IsMap(); }

bool YamlValue::is_list() const { return node_->IsSequence(); }

std::vector<YamlValue> YamlValue::items() const {
  if (!is_list()) fail("must be a list: [a, b], or lines that start with '- '");
  std::vector<YamlValue> values;
  for (const YAML::Node& item : *node_) {
    values.push_back(YamlValue(file_, item, "an entry of " + name_, item.IsNull() ? line_ : line_of(item.Mark())));
  }
  return values;
}

std::string YamlValue::dump() const { return YAML::Dump(*node_); }

std::string YamlValue::text() const {
  if (!node_->IsScalar() || node_->Scalar().empty()) fail("needs one value");
  return node_->Scalar();
}

bool YamlValue::boolean() const {
  bool value = false;
  if (!YAML::convert<bool>::decode(*node_, value)) fail("must be true or false");
  return value;
}

double YamlValue::number(double low, double high) const {
  const std::optional<double> value = parse_number(trim(text()));
  if (!value || !std::isfinite(*value)) fail("must be a number, not " + in_quotes(text()));
  if (*value < low || *value > high) fail(fmt::format("must be from {} to {}, not {}", low, high, *value));
  return *value;
}

int YamlValue::whole_number(int low, int high) const {
  const double value = number(low, high);
  if (value != std::floor(value)) fail("must be a whole number, not " + in_quotes(text()));
  return static_cast<int>(value);
}

std::vector<double> YamlValue::numbers(std::size_t count, double low, double high) const {
  if (!is_list() || items().size() != count)
    fail(fmt::format("must be a list of {} numbers with decimal points", count));
  std::vector<double> values;
  for (const YamlValue& item : items()) values.push_back(item.number(low, high));
  return values;
}

Path YamlValue::existing_path() const {
  Path path = file_.parent_path() / as_on_disk(file_.parent_path(), text());
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored)) {
    fail(fmt::format("names {}, which does not exist; paths are relative to this file", path.string()));
  }
  return path;
}

}  // namespace vestige
