// FLIR's FFF records of a sensor's counts and its calibration: in a JPEG's APP1 segments, or one after another in a SEQ
// or CSQ file.
#pragma once

#include <optional>

#include "host/io/image/count_image.h"

namespace vestige::io {

struct FlirPicture {
  CountImage image;
  double planck_r1 = 0, planck_r2 = 0, planck_b = 0, planck_f = 0, planck_o = 0;
  double emissivity = 1, distance_m = 0, humidity = 0, window_transmission = 1;
  double reflected_k = 0, air_k = 0, window_k = 0;
  double air_alpha[2] = {}, air_beta[2] = {}, air_share = 1;  ///< Of the air's two bands.

  /// For each count, allowing for reflection, air and window. NaN for one that no temperature gives.
  [[nodiscard]] std::vector<float> kelvin() const;
};

/// The frames of a SEQ, CSQ or FFF file.
class FlirSequence {
 public:
  static bool starts(std::string_view bytes);

  /// Throws InputError unless there is a whole frame.
  FlirSequence(MappedFile contents, Path file);

  [[nodiscard]] std::size_t size() const { return frames_.size(); }
  [[nodiscard]] FlirPicture frame(std::size_t index) const;

  /// Bytes follow that are no whole frame, as when the camera's battery ran out.
  [[nodiscard]] bool is_cut_off() const { return is_cut_off_; }

 private:
  MappedFile contents_;
  Path file_;
  std::vector<std::pair<std::string_view, std::string_view>> frames_;  // The records of the counts and of the camera.
  bool is_cut_off_ = false;
};

/// Whether a JPEG has DJI's own thermal data.
bool is_dji_radiometric(const MappedFile& contents, const Path& file);

/// Nothing if `contents` is no JPEG, or has no counts.
std::optional<FlirPicture> read_flir(const MappedFile& contents, const Path& file);

}  // namespace vestige::io
