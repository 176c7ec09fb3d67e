// A relightable image on its way to a file of any format.
#pragma once

#include "host/base/outputs.h"
#include "host/rti/relightable_rows.h"
#include "host/rti/resample.h"
#include "vestige/rti.h"

namespace vestige::pipeline {

class RtiOutput {
 public:
  /// `own` is the basis that the image has already, if any. Throws InputError if the format cannot hold the basis that
  /// was asked for.
  RtiOutput(const Path& output, const RtiWriteOptions& options, std::optional<Basis> own, Outputs& outputs);

  [[nodiscard]] Basis basis() const { return basis_; }
  [[nodiscard]] bool is_page() const { return format_ == Format::page; }

  /// On the output's disk, for working data.
  [[nodiscard]] Path scratch_folder() const { return format_ == Format::web ? staged_ : staged_.parent_path(); }

  /// A page needs these, from the top down, before `write`.
  void add_normals(ImageShape whole, const Image& rows);

  /// `more_html` goes below a page's image.
  void write(const rti::RelightableRows& image, std::string_view more_html, std::vector<std::string>& warnings) const;

 private:
  enum class Format { ptm, rti, page, web };

  static Format format_of(const Path& output);
  [[nodiscard]] bool holds(Basis basis) const;
  [[nodiscard]] int page_side(ImageShape shape) const;
  void write_page(const rti::RelightableRows& image, std::string_view more_html,
                  std::vector<std::string>& warnings) const;

  Path output_, staged_;
  Format format_;
  Basis basis_;
  int jpeg_quality_;
  std::optional<rti::Shrinker> normals_;
};

}  // namespace vestige::pipeline
