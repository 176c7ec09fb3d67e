#pragma once

#include "host/rti/fit.h"
#include "host/survey/overlay.h"
#include "host/survey/run.h"

namespace vestige::survey {

constexpr int kThumbnailSide = 224;

struct Thumbnail {
  std::string file_name;
  std::string jpeg;
};

/// A finished target: its figures, and what the pages show of it. Its large data is on disk by now.
struct TargetResult {
  TargetReport report;
  std::vector<Thumbnail> thumbnails;
  std::optional<FlightDrawing> drawing;
  std::vector<std::string> dropped_light_reasons;
  std::string flight_svg;
  std::string viewer_html;
  std::string normals_jpeg;

  [[nodiscard]] io::Path folder() const { return io::Path("targets") / report.name; }

  /// Marks the target as only partly done.
  void fall_short(const std::string& reason);

  void add_thumbnail(std::string file_name, const Image& photo);

  /// Writes relight.ptm and normals.png, and makes the page's parts for them.
  void store(const rti::Fit& fit, const Run& run);
};

}  // namespace vestige::survey
