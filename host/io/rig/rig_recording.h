// A rig's images on disk, frame by frame.
#pragma once

#include "host/io/image/count_image.h"
#include "vestige/fusion.h"
#include "vestige/rig.h"

namespace vestige::io {

class Recording {
 public:
  /// Throws InputError unless the rig has a depth camera with images. Cameras without any are left out.
  Recording(const RigRecording& input, bool needs_amplitude, std::vector<std::string>& warnings);

  /// The depth camera first, and each lens with the size of its images.
  [[nodiscard]] const std::vector<RigCamera>& cameras() const { return cameras_; }

  /// One for each depth image.
  [[nodiscard]] const std::vector<std::string>& frame_names() const { return frame_names_; }
  [[nodiscard]] std::vector<Path> files() const;

  [[nodiscard]] std::vector<CameraImage> read(std::size_t frame, std::vector<std::string>& warnings) const;

  /// Both are empty where the camera missed the frame.
  [[nodiscard]] const Path& file_of(std::size_t frame, std::size_t camera) const { return files_[camera][frame]; }
  [[nodiscard]] CameraImage read_camera(std::size_t frame, std::size_t camera) const;

  /// Empty if the frame has none.
  [[nodiscard]] Image read_amplitude(std::size_t frame) const;

 private:
  void check_size(std::size_t camera, const Path& file, int width, int height) const;

  RigRecording input_;
  std::vector<RigCamera> cameras_;
  std::vector<std::string> frame_names_;
  std::vector<std::vector<Path>> files_;  // By camera, then amplitude; by frame.
};

}  // namespace vestige::io
