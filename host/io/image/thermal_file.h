// Files of temperatures, in any format.
#pragma once

#include "host/io/image/flir.h"
#include "host/io/image/number_tiff.h"
#include "vestige/rig.h"

namespace vestige::io {

/// One picture, or a sequence of them.
class ThermalFile {
 public:
  ThermalFile(Path file, const ThermalOptions& options);

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] ThermalImage frame(std::size_t index) const;

 private:
  [[nodiscard]] ThermalImage temperatures_of(std::size_t index) const;

  Path file_;
  ThermalOptions options_;
  MappedFile contents_;
  NumberTiff tiff_;
  std::optional<FlirSequence> sequence_;
};

/// For images that come from no file. They have no least or greatest yet. Both throw InputError for bad options.
ThermalImage thermal_of_counts(const CountImage& counts, const ThermalOptions& options);
ThermalImage thermal_of_numbers(NumberImage numbers, const ThermalOptions& options);

/// 32-bit floats, with the unit in the description.
void write_temperature_tiff(const Path& file, const ThermalImage& image);

/// For finding a pattern: the counts of a radiometric file, or its temperatures stretched to 16 bits. Nothing for a
/// plain picture.
std::optional<CountImage> radiometric_levels(const Path& file);

}  // namespace vestige::io
