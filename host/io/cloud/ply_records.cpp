#include "host/io/cloud/ply_records.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace vestige::io {
namespace {

std::optional<ScalarType> scalar_type(std::string_view name, bool big_endian) {
  using enum ScalarType::Kind;
  static const std::map<std::string_view, ScalarType> kTypes = {{"char", {signed_integer, 1}},
                                                                {"int8", {signed_integer, 1}},
                                                                {"uchar", {unsigned_integer, 1}},
                                                                {"uint8", {unsigned_integer, 1}},
                                                                {"short", {signed_integer, 2}},
                                                                {"int16", {signed_integer, 2}},
                                                                {"ushort", {unsigned_integer, 2}},
                                                                {"uint16", {unsigned_integer, 2}},
                                                                {"int", {signed_integer, 4}},
                                                                {"int32", {signed_integer, 4}},
                                                                {"uint", {unsigned_integer, 4}},
                                                                {"uint32", {unsigned_integer, 4}},
                                                                {"float", {real, 4}},
                                                                {"float32", {real, 4}},
                                                                {"double", {real, 8}},
                                                                {"float64", {real, 8}}};
  const auto found = kTypes.find(name);
  if (found == kTypes.end()) return std::nullopt;
  return ScalarType{found->second.kind, found->second.bytes, big_endian};
}

}  // namespace

PlyRecords::PlyRecords(const Path& file) : file_(file), contents_(file), lines_(contents_.bytes()) {
  read_header();
  is_ascii_ = format_ == "ascii";
  binary_ = lines_.rest();
}

bool PlyRecords::add_property(const std::vector<std::string_view>& words, std::string_view name) {
  const bool big_endian = format_ == "binary_big_endian";
  const bool is_list = words.size() == 5 && words[1] == "list";
  if (elements_.empty() || (words.size() != 3 && !is_list)) return false;
  const auto type = scalar_type(words[words.size() - 2], big_endian);
  const auto length = is_list ? scalar_type(words[2], big_endian) : std::nullopt;
  if (!type || (is_list && !length)) return false;
  elements_.back().fields.push_back({std::string(is_list ? words.back() : name), *type, !is_list});
  elements_.back().list_lengths.push_back(length);
  return true;
}

void PlyRecords::read_header() {
  if (lower_case(lines_.next().value_or("")) != "ply") fail(file_, "is not a PLY file: it does not start with 'ply'");
  while (const auto line = lines_.next()) {
    const std::string lower = lower_case(*line);
    const std::vector<std::string_view> words = split(lower);
    if (words.empty() || words[0] == "comment" || words[0] == "obj_info") continue;
    if (words[0] == "end_header" && !format_.empty()) return;
    if (words[0] == "format" && words.size() > 1 &&
        (words[1] == "ascii" || words[1] == "binary_little_endian" || words[1] == "binary_big_endian")) {
      format_ = words[1];
    } else if (words[0] == "element" && words.size() == 3 && parse_count(words[2])) {
      elements_.push_back({std::string(words[1]), *parse_count(words[2])});
    } else if (words[0] != "property" || !add_property(words, split(*line).back())) {
      fail(file_, lines_.number(), in_quotes(*line) + " is not a valid PLY header line");
    }
  }
  fail(file_, "is cut off in its header; copy or export it again");
}

void PlyRecords::fail_cut_off(const PlyElement& element) const {
  fail(file_, fmt::format("is cut off: its header promises {} of {}; copy or export it again", element.count,
                          in_quotes(element.name)));
}

inline double PlyRecords::next(const PlyElement& element, const ScalarType& type) {
  if (is_ascii_) {
    const auto value = word_ < words_.size() ? parse_number(words_[word_++]) : std::nullopt;
    if (!value) fail(file_, lines_.number(), fmt::format("expected {} numbers", values_.size() + promised_items_));
    return *value;
  }
  if (binary_.size() < type.bytes) fail_cut_off(element);
  const double value = type.read(binary_.data());
  binary_.remove_prefix(type.bytes);
  return value;
}

const std::vector<double>& PlyRecords::read(const PlyElement& element) {
  if (++records_ % kRecordsPerRelease == 0) contents_.release_before(is_ascii_ ? lines_.rest() : binary_);
  words_.clear();
  items_.clear();
  values_.resize(element.fields.size());
  word_ = promised_items_ = 0;
  while (is_ascii_ && words_.empty()) {
    const auto line = lines_.next();
    if (!line) fail_cut_off(element);
    words_ = split(*line);
  }
  for (std::size_t i = 0; i < element.fields.size(); ++i) {
    values_[i] = next(element, element.list_lengths[i].value_or(element.fields[i].type));
    if (!element.list_lengths[i]) continue;
    values_[i] = values_[i] > 0 ? std::floor(std::min(values_[i], 1e15)) : 0;
    promised_items_ += static_cast<std::size_t>(values_[i]);
    while (items_.size() < promised_items_) items_.push_back(next(element, element.fields[i].type));
  }
  return values_;
}

}  // namespace vestige::io
