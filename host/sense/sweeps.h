// Lidar sweeps: when each point was measured, and where it would have been seen from a sensor that stood still.
#pragma once

#include "vestige/sensors.h"

namespace vestige::sense {

/// From the field in which its driver gives the times, in any of their units. Without `stamp_s`, absolute times count
/// from their first. Empty if there is none, or they span over half a second.
std::vector<float> offsets_of(const std::vector<PointField>& fields, std::optional<double> stamp_s);

/// Throws InputError unless it is finite, and has an offset for each point or none.
void check_sweep(const Sweep& sweep);

/// The beams that came back.
Sweep sweep_of(const RangeScan& scan);

/// Every `step`th pixel each way that has a depth. The lens's distortion is undone.
Sweep sweep_of(const std::vector<float>& depths_m, const Lens& lens, int step);

/// The earliest offset and the latest; both 0 if it has none.
std::pair<double, double> span_of(const Sweep& sweep);

/// Moves each point into the sensor's frame at the message's time, and clears the offsets.
/// `now_from_then` gets an offset.
void deskew(Sweep& sweep, const std::function<Pose(double offset_s)>& now_from_then);

}  // namespace vestige::sense
