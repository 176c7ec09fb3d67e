// What a file says of a scan besides its points. Each format that has a place for one of these writes it again.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "vestige/geometry.h"

namespace vestige::io {

/// A variable-length record.
struct LasRecord {
  std::string user;
  std::uint16_t number = 0;
  std::string description, body;

  bool operator==(const LasRecord&) const = default;
};

/// Positions are whole multiples of `scale`, from `offset`.
struct LasGrid {
  Vector3 scale, offset;
};

struct LasRecords {
  std::size_t point_format = 0;
  std::optional<LasGrid> grid;  ///< Nothing once the points have left it.
  int color_gain = 257;         ///< From 8 bits to what the file stored, where it used no more.
  std::uint16_t global_encoding = 0;
  std::string origin;  ///< The header's source id, project id and system identifier.
  std::vector<LasRecord> records;
};

struct E57Image {
  std::string xml;
  std::optional<Pose> scan_from_image;
  std::vector<std::function<std::string()>> blobs;  ///< In the order of the XML.
};

struct E57Records {
  std::string xml;  ///< Of the scan: its scanner, its times, the size of its grid and so on.
  std::map<std::string, std::string> namespaces;
  std::vector<E57Image> images;
};

struct ScanRecords {
  std::optional<LasRecords> las;
  E57Records e57;
  std::optional<Pose> scan_from_sensor;  ///< A PCD's viewpoint. It is never applied to the points.
};

}  // namespace vestige::io
