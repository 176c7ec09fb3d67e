// A set of photos and their lights.
#pragma once

#include "host/base/file.h"
#include "host/rti/photo_stack.h"
#include "vestige/relighting.h"

namespace vestige::rti {

struct Capture {
  Path light_file;       ///< For messages, as are the photos' files. Empty in memory.
  std::size_t rows = 0;  ///< Of the light file, whether their photos are there or not.
  std::vector<RtiPhoto> photos;
  PhotoSource source;
  std::optional<LampLog> lamp_log;  ///< With one entry for each of `photos`.
  std::vector<std::string> warnings;

  /// The numbers of the photos that are to be fitted. The next two are about those.
  [[nodiscard]] std::vector<std::size_t> used() const;
  [[nodiscard]] std::vector<Vector3> lights() const;

  /// Reads each photo's header. Throws InputError unless all have one shape.
  [[nodiscard]] PhotoStack stack() const;
};

/// Throws InputError unless each photo has a usable light.
Capture capture_of(PhotoSource photos, const Lighting& lighting);

/// Throws InputError unless the photos open and have one shape, their lights can fix the basis, and the crop lies in
/// them. Returns the crop, or all of them.
Crop check_capture(const Capture& capture, const RtiOptions& options);

}  // namespace vestige::rti
