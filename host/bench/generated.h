// Input for benchmarks where there is no real data. Each writes its files into the setup's folder, unless they are
// there already.
#pragma once

#include "host/bench/trial.h"
#include "vestige/geometry.h"

namespace vestige::bench {

/// A .bt of rough ground and hollow houses under free air, on 512 x 512 voxels of 0.1 m.
Path generated_town(const Setup& setup);

/// An .lp with 48 JPEGs of 12 megapixels.
Path generated_photos(const Setup& setup);

/// The scans of the demo's chapel, of about 50,000 points each. Beside the second lies kGuessName: its pose in the
/// first's frame, off by 0.1 m and a degree.
std::vector<Path> generated_scans(const Setup& setup);
constexpr const char* kGuessName = "guess.txt";

/// A direction on a spiral over the upper half of a sphere.
Vector3 spiral_light(int photo, int photos);

}  // namespace vestige::bench
