#include "host/report/target_result.h"

#include "host/io/image/jpeg.h"
#include "host/report/viewer.h"
#include "host/rti/render.h"
#include "host/rti/resample.h"

namespace vestige::report {

void TargetResult::fall_short(const std::string& reason) {
  report.status = TargetStatus::partial;
  report.reason += (report.reason.empty() ? "" : "; ") + reason;
}

void TargetResult::add_thumbnail(std::string file_name, const Image& photo) {
  thumbnails.push_back({std::move(file_name), io::encode_jpeg(rti::shrink(photo, kThumbnailSide), 75)});
}

void TargetResult::add_relightable(const rti::RelightableRows& image, const Image& normals) {
  write_viewer(*rti::rows_of(rti::shrink(image, kPageSide)), normals, report.name,
               [&](std::string_view html) { viewer_html += html; });
  if (normals_jpeg.empty()) normals_jpeg = io::encode_jpeg(normals, 88);
  report.relightable = true;
}

const char* name_of(TargetStatus status) {
  return status == TargetStatus::done ? "done" : (status == TargetStatus::partial ? "partial" : "failed");
}

}  // namespace vestige::report
