// How the points of a layout go into LAS records.
#pragma once

#include "host/io/cloud/cloud_writer.h"
#include "host/io/cloud/las_format.h"

namespace vestige::io {

class LasEncoding {
 public:
  /// Throws InputError for points that span more than LAS can hold.
  LasEncoding(const CloudLayout& layout, bool is_copc);

  void encode(const PointRecord& point, std::string& bytes) const;

  /// The body of the record that describes the extra bytes. Empty if there are none.
  [[nodiscard]] std::string descriptors() const;

  std::size_t point_format = 0;
  std::size_t record_bytes = 0;
  LasGrid grid;
  std::vector<std::string> left_out;

 private:
  struct Slot {
    std::size_t field;
    LasDimension dimension;
  };

  void choose_format(const CloudLayout& layout, bool is_copc);
  void add_extra_fields(const CloudLayout& layout);

  std::vector<Slot> standard_, extra_;
  std::optional<std::array<std::size_t, 3>> deep_colors_;
  std::optional<Slot> station_as_source_;
  int color_gain_ = 257;
  bool has_raw_intensity_ = false;
  double intensity_bias_ = 0, intensity_gain_ = 1;
  std::string usual_;
};

}  // namespace vestige::io
