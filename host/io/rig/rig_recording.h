// A rig's pictures on disk, frame by frame.
#pragma once

#include "host/io/image/count_image.h"
#include "vestige/rig.h"

namespace vestige::rig {

/// What one camera has of a frame: one of these, or none.
struct Picture {
  Image color;
  ThermalImage heat;
  std::vector<float> readings_m;
};

class Recording {
 public:
  /// Throws InputError unless the rig has a depth camera with pictures. Cameras without any are left out.
  Recording(const RigRecording& input, bool needs_amplitude, std::vector<std::string>& warnings);

  /// The depth camera first, and each lens with the size of its pictures.
  [[nodiscard]] const std::vector<RigCamera>& cameras() const { return cameras_; }

  /// One for each depth picture.
  [[nodiscard]] const std::vector<std::string>& frame_names() const { return frame_names_; }
  [[nodiscard]] std::vector<io::Path> files() const;

  [[nodiscard]] std::vector<Picture> read(std::size_t frame, std::vector<std::string>& warnings) const;

  /// Empty if the frame has none.
  [[nodiscard]] Image read_amplitude(std::size_t frame) const;

 private:
  void check_size(std::size_t camera, const io::Path& file, int width, int height) const;

  RigRecording input_;
  std::vector<RigCamera> cameras_;
  std::vector<std::string> frame_names_;
  std::vector<std::vector<io::Path>> files_;  // By camera, then amplitude; by frame.
};

}  // namespace vestige::rig
