#pragma once

#include "host/io/cloud/cloud_file.h"
#include "vestige/sensors.h"

namespace vestige::feed {

/// The image that is nearest in time to a scan.
struct BagPhoto {
  std::optional<SensorMessage> image;
  std::optional<Pose> scan_from_camera;  ///< By tf, with the motion between the two stamps.
};

struct BagScans {
  std::vector<io::ScanEntry> scans;  ///< With their poses from tf or odometry, if it has any.
  std::vector<BagPhoto> photos;      ///< For each of them, if they were asked for.
  std::optional<Lens> lens;
};

/// One thread at a time may read them. Throws InputError.
BagScans open_bag_scans(const Path& bag, const SensorOptions& options, bool with_photos,
                        std::vector<std::string>& warnings);

}  // namespace vestige::feed
