// The header and the records of a PLY file, for its clouds and its meshes.
#pragma once

#include "host/base/text.h"
#include "host/io/cloud/point_fields.h"

namespace vestige::io {

constexpr const char* kPlyColors = "property uchar red\nproperty uchar green\nproperty uchar blue\n";

struct PlyElement {
  std::string name;
  std::size_t count = 0;
  std::vector<Field> fields;
  std::vector<std::optional<ScalarType>> list_lengths;  ///< For each field that is a list.
};

/// ASCII, or binary of either byte order.
class PlyRecords {
 public:
  explicit PlyRecords(const Path& file);

  /// In the order in which their records must be read.
  [[nodiscard]] const std::vector<PlyElement>& elements() const { return elements_; }

  /// How many vertices to make room for: those that are promised, as far as the file's size bears them out.
  [[nodiscard]] std::size_t room_for(const PlyElement& vertices) const {
    return std::min(vertices.count, contents_.bytes().size() / 12);
  }

  /// A value for each field. A list leaves its length there, and its items in `items`.
  const std::vector<double>& read(const PlyElement& element);

  /// All its records.
  void skip(const PlyElement& element) {
    for (std::size_t i = 0; i < element.count && !element.fields.empty(); ++i) read(element);
  }

  /// Of all lists of the last record.
  [[nodiscard]] const std::vector<double>& items() const { return items_; }

 private:
  void read_header();
  bool add_property(const std::vector<std::string_view>& words, std::string_view name);
  [[noreturn]] void fail_cut_off(const PlyElement& element) const;
  double next(const PlyElement& element, const ScalarType& type);

  Path file_;
  TextOrBinaryFile contents_;
  Lines lines_;
  std::string format_;
  bool is_ascii_ = false;
  std::vector<PlyElement> elements_;
  std::string_view binary_;
  std::vector<std::string_view> words_;
  std::size_t word_ = 0, promised_items_ = 0, records_ = 0;
  std::vector<double> values_, items_;
};

}  // namespace vestige::io
