// What a writer must know before the first point, and the fields of one scan as such a layout has them.
#pragma once

#include "host/io/cloud/cloud_file.h"

namespace vestige::io {

constexpr std::string_view kStationField = "station";

struct CloudLayout {
  std::size_t points = 0;
  std::size_t scans = 0;
  Bounds bounds_m;            ///< It may be larger than need be.
  bool allows_floats = true;  ///< No coordinate needs more than single precision.
  bool has_intensity = false;
  FieldRange intensity;
  bool has_colors = false;
  std::vector<PointField> fields;  ///< Without their values.
  std::vector<FieldRange> ranges;  ///< Of each field.
  bool has_stations = false;       ///< The last field numbers the scans.
  CoordinateSystem coordinate_system;
  bool is_in_degrees = false;
  std::optional<LasRecords> las;    ///< What all scans from LAS files have in common.
  double finest_step_m = INFINITY;  ///< Of their grids.
  std::size_t images = 0;
  bool has_scanner_details = false;
  bool has_viewpoint = false;
  std::optional<Pose> viewpoint;  ///< Of the one scan, if there is only one.
  std::vector<std::string> lost;  ///< In bringing the scans together.

  static CloudLayout of(const CloudFile& scan);

  /// Makes room for `part`, moved by `pose`.
  void include(const CloudLayout& part, const Pose& pose);

  /// Adds a field that says which scan each point is from, from 0 to `last`.
  void number_stations(std::size_t last);

  /// Whether floats would keep a tenth of a millimetre, and not spoil a finer grid than ours.
  [[nodiscard]] bool fits_floats() const;
};

/// Where one scan goes in an output.
struct Placement {
  Pose file_from_scan = Pose::Identity();
  std::string name;
  std::size_t station = 0;
};

/// Fields are numbered as in the layout. One that the scan lacks is NaN, or 0 if it is whole.
class FieldColumns {
 public:
  FieldColumns(const CloudLayout& layout, const CloudFile& scan, const Eigen::Matrix3d& rotation, std::size_t station);

  [[nodiscard]] double value(std::size_t field, std::size_t point) const;

  /// Writes the number that a field like `format` would store.
  void store(std::size_t field, std::size_t point, const PointField& format, void* to) const;
  void put(std::size_t field, std::size_t point, const PointField& format, std::string& bytes) const;

 private:
  struct Column {
    const PointField* source = nullptr;
    double absent = 0;
    int normal_axis = -1;
    int color_channel = -1;
  };

  const Cloud& cloud_;
  Eigen::Matrix3d rotation_;
  std::vector<Column> columns_;
  std::array<const PointField*, 3> normals_{};
};

/// For formats without scales: the field as one of plain values.
PointField unscaled(const PointField& field);

/// The layout's names as `rename` gives them, each made unlike the others and those in `taken`.
std::vector<std::string> distinct_names(const CloudLayout& layout, std::vector<std::string> taken,
                                        const std::function<std::string(const std::string&)>& rename);

/// With an underscore for each character that is no letter or digit, and none of `marks`.
std::string plain_name(std::string name, std::string_view marks);

}  // namespace vestige::io
