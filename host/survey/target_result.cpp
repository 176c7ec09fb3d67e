#include "host/survey/target_result.h"

#include "host/io/jpeg.h"
#include "host/io/png.h"
#include "host/io/ptm.h"
#include "host/rti/resample.h"
#include "host/rti/viewer.h"

namespace vestige::survey {

void TargetResult::fall_short(const std::string& reason) {
  report.status = TargetStatus::partial;
  report.reason += (report.reason.empty() ? "" : "; ") + reason;
}

void TargetResult::add_thumbnail(std::string file_name, const Image& photo) {
  thumbnails.push_back({std::move(file_name), io::encode_jpeg(rti::shrink(photo, kThumbnailSide), 75)});
}

void TargetResult::store(const rti::Fit& fit, const Run& run) {
  constexpr int kPageSide = 1400;
  io::write_ptm(run.output.path_for(folder() / "relight.ptm"), fit.relightable);
  io::write_file(run.output.path_for(folder() / "normals.png"), io::encode_png(fit.normal_map));
  viewer_html = rti::viewer_html(fit.relightable, report.name, kPageSide);
  normals_jpeg = io::encode_jpeg(rti::shrink(fit.normal_map, kPageSide), 88);
  report.relightable = true;
}

}  // namespace vestige::survey
