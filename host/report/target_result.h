#pragma once

#include "host/report/flight_drawing.h"
#include "host/rti/relightable_rows.h"
#include "vestige/survey.h"

namespace vestige::report {

constexpr int kPageSide = 1400;
constexpr int kThumbnailSide = 224;

struct Thumbnail {
  std::string file_name;
  std::string jpeg;
};

/// A finished target: its figures, and what the pages show of it. Its large data is on disk by now.
struct TargetResult {
  TargetReport report;
  std::vector<Thumbnail> thumbnails;
  std::optional<FlightDrawing> drawing;  ///< In the site's frame.
  std::vector<std::string> dropped_light_reasons;
  std::string flight_svg;
  std::string viewer_html, model_html, approval_html;
  std::string normals_jpeg;

  /// Marks the target as only partly done.
  void fall_short(const std::string& reason);

  void add_thumbnail(std::string file_name, const Image& photo);

  /// `normals` has 8 bits, and at most `kPageSide` pixels each way. Those of the first image are shown.
  void add_relightable(const rti::RelightableRows& image, const Image& normals);
};

const char* name_of(TargetStatus status);

}  // namespace vestige::report
