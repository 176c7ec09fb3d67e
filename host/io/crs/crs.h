// Coordinate reference systems, through PROJ and libgeotiff. Both slow a program's start, so they lie in a module that
// only jobs with a coordinate system load.
#pragma once

#include <map>
#include <span>
#include <string>

#include "vestige/geometry.h"

namespace vestige::io {

/// As a file has it.
struct CoordinateSystem {
  std::string wkt;                                       ///< Or a code, such as EPSG:32632.
  std::map<std::uint16_t, std::string> geotiff_records;  ///< By their LAS record numbers.
  bool prefers_keys = false;                             ///< Where it has both.
  bool is_in_metres = false;                             ///< The numbers are, whatever unit the system has.

  [[nodiscard]] bool empty() const { return wkt.empty() && geotiff_records.empty(); }
  bool operator==(const CoordinateSystem&) const = default;
};

/// As PROJ understands it. x is the easting or the longitude, whatever order the system's own definition has.
struct Crs {
  enum class Kind { unknown, local, projected, geographic, geocentric };

  Kind kind = Kind::unknown;
  std::string name;  ///< With its code, if it has one.
  std::string wkt;
  std::string unit, height_unit;
  double unit_size = 1;  ///< In metres, or in radians where it is geographic.
  double height_unit_m = 1;

  [[nodiscard]] bool is_metric() const { return kind != Kind::geographic && unit_size == 1 && height_unit_m == 1; }
};

struct CrsTransformation {
  std::string pipeline;  ///< PROJ's.
  bool changes_heights = false;
  double height_gain_before = 1, height_gain_after = 1;
  std::vector<std::string> doubts;
};

/// Each function may throw InputError.
class CrsLibrary {
 public:
  CrsLibrary() = default;
  CrsLibrary(const CrsLibrary&) = delete;
  CrsLibrary& operator=(const CrsLibrary&) = delete;
  virtual ~CrsLibrary() = default;

  /// Of the kind `unknown` if it is not understood.
  [[nodiscard]] virtual Crs describe(const CoordinateSystem& system) const = 0;

  /// The same projection in metres; for degrees, the UTM zone of `near` on the same datum.
  [[nodiscard]] virtual Crs in_metres(const Crs& crs, const Vector3& near) const = 0;

  /// One that names no height datum is taken to share the other's.
  [[nodiscard]] virtual bool are_same(const Crs& a, const Crs& b) const = 0;

  /// The best that PROJ has here for the place `near`, which is in `from`.
  [[nodiscard]] virtual CrsTransformation between(const Crs& from, const Crs& to, const Vector3& near) const = 0;

  /// A point that has no place in the new system becomes infinite. Any number of threads may call it.
  virtual void apply(const CrsTransformation& transformation, std::span<Vector3> points) const = 0;
};

/// Throws Error if the module cannot be loaded.
const CrsLibrary& crs_library();

}  // namespace vestige::io

extern "C" [[gnu::visibility("default")]] const vestige::io::CrsLibrary* vestige_crs_library();
