// Points with a colour and a temperature, as binary PLY.
#pragma once

#include <optional>

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

class ThermalPlyWriter {
 public:
  struct Layout {
    std::size_t points = 0;
    bool as_floats = true;
    bool has_colors = false;
    bool has_temperatures = false;
  };

  ThermalPlyWriter(const Path& file, const Layout& layout);

  /// A point without a colour is grey, and one without a temperature has NaN.
  void add(const Vector3& position_m, const std::optional<Rgb>& color, float temperature_c);
  void close() { out_.close(); }

 private:
  OutputFile out_;
  Layout layout_;
  std::string record_;
};

/// Whether the file has just the header that this writer gives floats.
bool is_thermal_ply(const Path& file);

}  // namespace vestige::io
