// What a point cloud holds for each point besides its position, intensity and colour.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace [[gnu::visibility("default")]] vestige {

enum class FieldType { uint8, int8, uint16, int16, uint32, int32, uint64, int64, float32, float64 };

/// One number for each point, such as its class, its time or its temperature. docs/formats.md lists the names that
/// have a meaning.
struct PointField {
  std::string name;
  FieldType type = FieldType::float32;
  double scale = 1;  ///< A value is the stored number times this, plus `offset`.
  double offset = 0;
  std::string description;
  std::optional<double> no_data;    ///< The stored number that means no value.
  std::vector<std::uint8_t> bytes;  ///< The stored numbers, as this machine has them.

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] double value(std::size_t point) const;

  /// A whole type takes the nearest number that it has.
  void push_back(double value);
};

}  // namespace vestige
