// YAML that people type. Every complaint names the file and the line, and an unknown key is one.
#pragma once

#include <optional>

#include "host/base/file.h"

namespace YAML {  // NOLINT(readability-identifier-naming): yaml-cpp's name.
class Node;
}

namespace vestige {

class YamlValue {
 public:
  static YamlValue load(const Path& file);

  /// Throws InputError: "FILE:LINE: 'key' problem".
  [[noreturn]] void fail(const std::string& problem) const;

  /// Checks that this is a mapping with none but these keys, each at most once.
  void expect_keys(const std::vector<std::string_view>& known) const;
  [[nodiscard]] std::optional<YamlValue> find(std::string_view key) const;
  [[nodiscard]] YamlValue require(std::string_view key, std::string_view example) const;

  [[nodiscard]] bool is_mapping() const;
  [[nodiscard]] bool is_list() const;
  [[nodiscard]] std::vector<YamlValue> items() const;

  /// All of it as YAML, without comments.
  [[nodiscard]] std::string dump() const;

  [[nodiscard]] std::string text() const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] double number(double low, double high) const;
  [[nodiscard]] int whole_number(int low, int high) const;

  [[nodiscard]] std::vector<double> numbers(std::size_t count, double low, double high) const;

  /// A file or folder that exists, relative to the YAML file.
  [[nodiscard]] Path existing_path() const;

 private:
  YamlValue(Path file, const YAML::Node& node, std::string name, std::size_t line);

  Path file_;
  std::shared_ptr<const YAML::Node> node_;
  std::string name_;  // For messages: the key that this is the value of, or an item of.
  std::size_t line_;
};

}  // namespace vestige
