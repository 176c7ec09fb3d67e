// Where a real flight's photos come from.
#pragma once

#include "vestige/vehicle.h"

namespace vestige::link {

/// Images that reach this computer.
class PictureSource {
 public:
  PictureSource() = default;
  PictureSource(const PictureSource&) = delete;
  PictureSource& operator=(const PictureSource&) = delete;
  virtual ~PictureSource() = default;

  /// A video needs none.
  [[nodiscard]] virtual bool needs_trigger() const = 0;

  /// The next image is one that is made from now on.
  virtual void expect() = 0;
  virtual std::optional<Exposure> poll(double now_s) = 0;
};

/// A folder, a V4L2 device, or "gst:" and a pipeline. Throws InputError.
std::unique_ptr<PictureSource> open_picture_source(const std::string& name);

}  // namespace vestige::link
