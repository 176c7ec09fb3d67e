#include "host/pipeline/rti_output.h"

#include <fmt/format.h>

#include "host/io/image/image_file.h"
#include "host/io/rti/hsh.h"
#include "host/io/rti/ptm.h"
#include "host/io/rti/relight_web.h"
#include "host/report/html.h"
#include "host/report/viewer.h"
#include "host/rti/render.h"
#include "kernels/runtime/types.h"
#include "vestige/error.h"

namespace vestige::pipeline {

RtiOutput::Format RtiOutput::format_of(const Path& output) {
  const std::string extension = extension_of(output);
  if (output.empty()) throw InputError("the output has no name");
  if (extension == ".ptm") return Format::ptm;
  if (extension == ".rti") return Format::rti;
  if (extension == ".html" || extension == ".htm") return Format::page;
  // A folder may have a dot in its name, as in scan.2 or coin_v1.5; a short ending of letters is a slip.
  const bool names_a_type = extension.size() > 1 && extension.size() <= 5 &&
                            extension.find_first_not_of("abcdefghijklmnopqrstuvwxyz", 1) == std::string::npos;
  if (names_a_type && extension != ".web" && !std::filesystem::is_directory(output))
    fail(output, "is no format that is written; end the name in .ptm, .rti or .html, or in / for a relight web folder");
  return Format::web;
}

bool RtiOutput::holds(Basis basis) const {
  const bool is_ptm = basis == Basis::ptm || basis == Basis::lptm;
  return format_ == Format::page || (basis != Basis::hsh16 && format_ != (is_ptm ? Format::rti : Format::ptm));
}

RtiOutput::RtiOutput(const Path& output, const RtiWriteOptions& options, std::optional<Basis> own, Outputs& outputs)
    : output_(output), format_(format_of(output)), jpeg_quality_(options.jpeg_quality) {
  const Basis usual =
      format_ == Format::rti || (format_ == Format::web && own == Basis::hsh16) ? Basis::hsh9 : Basis::ptm;
  basis_ = options.basis.value_or(own && holds(*own) ? *own : usual);
  if (basis_ == Basis::hsh16 && !holds(basis_))
    fail(output,
         "other viewers draw only 4 or 9 terms of HSH; use `basis` hsh9 with an .rti or a web folder, or write 16 "
         "terms to an .html page");
  if (!holds(basis_))
    fail(output, fmt::format("cannot hold the basis {}; end the name in {}", name_of(basis_),
                             format_ == Format::ptm ? ".rti" : ".ptm"));
  if (jpeg_quality_ < 1 || jpeg_quality_ > 100) throw InputError("the JPEG quality must be from 1 to 100");
  staged_ = format_ == Format::web ? outputs.add_published_folder(output, io::relight_web_entries())
                                   : outputs.add_file(output);
}

/// Browsers give up on larger pages and canvases.
int RtiOutput::page_side(ImageShape shape) const {
  constexpr int kLongestSide = 16384;
  const double most_pixels = std::min(16.7e6, 110e6 / layer_count(basis_));
  const int side = std::max(shape.width, shape.height);
  return std::min(kernels::divide_up(
                      side, static_cast<int>(std::ceil(std::sqrt(static_cast<double>(shape.pixels()) / most_pixels)))),
                  kLongestSide);
}

void RtiOutput::add_normals(ImageShape whole, const Image& rows) {
  if (!normals_) normals_.emplace(ImageShape{whole.width, whole.height, rows.shape.bits}, page_side(whole));
  normals_->add_rows(rows.shape.height, rows.bytes.data());
}

void RtiOutput::write_page(const rti::RelightableRows& image, std::string_view more_html,
                           std::vector<std::string>& warnings) const {
  const Image& normals = normals_.value().result();
  const std::string title = output_.stem().string();
  OutputFile out(staged_);
  const auto write = [&](std::string_view html) { out.write(html); };
  write(report::page_start(title) + report::html_heading(title));
  if (normals.shape == image.shape()) {
    report::write_viewer(image, normals, title, write);
  } else {
    warnings.push_back(
        fmt::format("{}: the page holds the image at {} x {}, since browsers cannot take more; crop it for full detail",
                    output_.string(), normals.shape.width, normals.shape.height));
    report::write_viewer(*rti::rows_of(rti::shrink(image, page_side(image.shape()))), normals, title, write);
  }
  write(more_html);
  write(report::page_end(report::viewer_script()));
  out.close();
}

void RtiOutput::write(const rti::RelightableRows& image, std::string_view more_html,
                      std::vector<std::string>& warnings) const {
  switch (format_) {
    case Format::ptm:
      return io::write_ptm(staged_, image);
    case Format::rti:
      return io::write_hsh(staged_, image);
    case Format::web:
      return io::write_relight_web(staged_, image, jpeg_quality_);
    case Format::page:
      return write_page(image, more_html, warnings);
  }
}

}  // namespace vestige::pipeline
