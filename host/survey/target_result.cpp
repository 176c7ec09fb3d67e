#include "host/survey/target_result.h"

#include "host/io/image/jpeg.h"
#include "host/io/image/png.h"
#include "host/io/rti/ptm.h"
#include "host/report/viewer.h"
#include "host/rti/render.h"

namespace vestige::survey {
namespace {

constexpr int kPageSide = 1400;

}  // namespace

void TargetResult::fall_short(const std::string& reason) {
  report.status = TargetStatus::partial;
  report.reason += (report.reason.empty() ? "" : "; ") + reason;
}

void TargetResult::add_thumbnail(std::string file_name, const Image& photo) {
  thumbnails.push_back({std::move(file_name), io::encode_jpeg(rti::shrink(photo, kThumbnailSide), 75)});
}

TargetFit::TargetFit(const TargetResult& result, ImageShape shape, const Run& run)
    : scratch(run.output.path_for(result.folder()).parent_path()),
      ptm_file_(run.output.path_for(result.folder() / "relight.ptm")),
      normals_file_(io::png_writer({shape.width, shape.height, 16},
                                   io::file_sink(run.output.path_for(result.folder() / "normals.png")))),
      small_normals_({shape.width, shape.height, 16}, kPageSide) {
  options.on_surface = [this](const Image& normals, const Image& /*albedo*/) {
    normals_file_->write(normals);
    small_normals_.add_rows(normals.shape.height, normals.bytes.data());
  };
}

void TargetFit::store(const rti::RelightableRows& image, TargetResult& result) const {
  io::write_ptm(ptm_file_, image);
  report::write_viewer(*rti::rows_of(rti::shrink(image, kPageSide)), small_normals_.result(), result.report.name,
                       [&](std::string_view html) { result.viewer_html += html; });
  result.normals_jpeg = io::encode_jpeg(small_normals_.result(), 88);
  result.report.relightable = true;
}

}  // namespace vestige::survey
