#pragma once

#include "host/io/image/row_writer.h"
#include "host/rti/fit.h"
#include "host/rti/resample.h"
#include "host/report/flight_drawing.h"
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
  std::string viewer_html, model_html;
  std::string normals_jpeg;

  [[nodiscard]] Path folder() const { return Path("targets") / report.name; }

  /// Marks the target as only partly done.
  void fall_short(const std::string& reason);

  void add_thumbnail(std::string file_name, const Image& photo);
};

/// What a target's fit needs, and where its results go. normals.png is written as the fit runs.
class TargetFit {
 public:
  TargetFit(const TargetResult& result, ImageShape shape, const Run& run);

  /// Writes relight.ptm, and makes the page's parts.
  void store(const rti::RelightableRows& image, TargetResult& result) const;

  rti::FitOptions options;
  Scratch scratch;

 private:
  Path ptm_file_;
  std::unique_ptr<io::RowWriter> normals_file_;
  rti::Shrinker small_normals_;
};

}  // namespace vestige::survey
