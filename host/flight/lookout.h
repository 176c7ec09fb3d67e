// Maps what the site lacks from one vehicle's obstacle sensor, beside control.
#pragma once

#include <future>
#include <mutex>
#include <unordered_set>

#include "host/flight/beams.h"
#include "host/flight/movers.h"
#include "host/map/distance_field.h"

namespace vestige::flight {

struct LookoutOptions {
  Drone drone;
  bool is_in_background = false;  ///< Otherwise each measurement is mapped in the call that brings it.
  std::optional<map::Band> band;  ///< Of a ground robot. What lies above or below it is no obstacle.

  /// How fast it may go through what its sensor cannot look at. Nothing sets no bound on its speed at all.
  std::optional<double> creep_mps;
  Fence fence;
};

/// The survey's obstacles are in a field of their own, so no number of misses can wear them away. A return that this
/// explains only clears the way to it, and so its noise thickens no wall.
class Lookout {
 public:
  /// Keeps a reference to `site`.
  Lookout(const kernels::PackedField& site, const LookoutOptions& options, const kernels::Backend& backend)
      : site_(site), options_(options), backend_(backend) {}

  /// `find` may take long, and throw InputError. Returns near `drones_m` are of those drones. A measurement that comes
  /// while the last is still being mapped is dropped.
  void look(double time_s, std::function<Beams(BeamFinder&)> find, std::vector<Vector3> drones_m);

  /// Null until the first measurement is mapped.
  [[nodiscard]] std::shared_ptr<const Surroundings> surroundings() const;

  /// Why the last measurement was of no use, or else empty; and what became of the GPU.
  [[nodiscard]] std::string fault() const;
  [[nodiscard]] std::string gpu_fault() const;

  /// The distance to all that stands, also where the window has moved on; null if there is nothing. It takes a while,
  /// and any thread may call it.
  [[nodiscard]] std::shared_ptr<const kernels::PackedField> remembered_field();

 private:
  void add(double time_s, const Beams& beams, const std::vector<Vector3>& drones_m);
  void add_what_lies_too_low(const Beams& beams, std::vector<Vector3>& returns_m) const;
  void open_window(bool is_flat);
  void remember();

  const kernels::PackedField& site_;
  LookoutOptions options_;
  kernels::Backend backend_;
  BeamFinder finder_;

  std::mutex map_mutex_;  // For these.
  bool is_flat_ = false;
  double company_s_ = -INFINITY;                        // When something last moved.
  std::unique_ptr<LiveWindow> window_, failed_window_;  // Freeing the second could wait on the GPU.
  std::optional<MoverTracker> tracker_;
  std::unordered_set<VoxelIndex, map::VoxelHash> remembered_;
  std::vector<Vector3> standing_m_;  // The last returns of a ground robot that did not move, with their heights.

  mutable std::mutex result_mutex_;  // For these. It is never held for long.
  std::shared_ptr<const Surroundings> surroundings_;
  std::string fault_, gpu_fault_;

  std::future<void> mapping_;  // Last, so that it ends first.
};

}  // namespace vestige::flight
