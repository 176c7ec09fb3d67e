#pragma once

#include <functional>
#include <memory>
#include <string>

namespace vestige::kernels {

// Whoever uses a family includes its header, so a change to one rebuilds little else.
class DescriptorMatcher;
class DistanceTransform;
class EvidenceGrid;
class FpfhEstimator;
class Fuser;
class GpSolver;
class HammingMatcher;
class InlierCounter;
class LiveGrid;

class Painter;
class ParticleScorer;
class PhotoAligner;
class PhotoWarper;
class PointIndex;

class PtmFitter;
class RangeCube;
class Raycaster;
class RolloutSampler;
class ShadingFitter;
class ShotScorer;
class StereoFrontEnd;
class VoxelBinner;
class VoxelCodec;
class Voxelizer;
struct DistanceField;
struct DoublePoints;
struct FuseSetup;
struct LiveShape;
struct PaintedSurface;
struct Points;
struct PtmProjection;
struct RayGrid;
struct ShadingSetup;

/// Where kernels run: one factory for each family. Each object that they make serves one thread at a time.
struct Backend {
  std::string kind;      ///< "cpu" or "cuda".
  std::string hardware;  ///< For people; for a GPU, also what tells one that we have met from a new one.

  std::unique_ptr<Raycaster> (*raycaster)(const RayGrid& grid) = nullptr;
  std::unique_ptr<GpSolver> (*gp_solver)(const Points& query_m) = nullptr;
  std::unique_ptr<PtmFitter> (*ptm_fitter)(const PtmProjection& projection) = nullptr;
  std::unique_ptr<PointIndex> (*point_index)(const Points& points_m) = nullptr;
  std::unique_ptr<PointIndex> (*double_point_index)(const DoublePoints& points) = nullptr;
  std::unique_ptr<RolloutSampler> (*rollout_sampler)(const DistanceField& field) = nullptr;
  std::unique_ptr<VoxelCodec> (*voxel_codec)() = nullptr;
  std::unique_ptr<ShadingFitter> (*shading_fitter)(const ShadingSetup& setup) = nullptr;
  std::unique_ptr<DescriptorMatcher> (*descriptor_matcher)() = nullptr;
  std::unique_ptr<Painter> (*painter)(PaintedSurface surface) = nullptr;
  std::unique_ptr<EvidenceGrid> (*evidence_grid)() = nullptr;
  std::unique_ptr<Fuser> (*fuser)(const FuseSetup& setup) = nullptr;
  std::unique_ptr<ShotScorer> (*shot_scorer)() = nullptr;
  std::unique_ptr<ParticleScorer> (*particle_scorer)(const DistanceField& field) = nullptr;
  std::unique_ptr<HammingMatcher> (*hamming_matcher)() = nullptr;
  std::unique_ptr<StereoFrontEnd> (*stereo_front_end)() = nullptr;

  std::unique_ptr<VoxelBinner> (*voxel_binner)() = nullptr;
  std::unique_ptr<Voxelizer> (*voxelizer)() = nullptr;
  std::unique_ptr<DistanceTransform> (*distance_transform)() = nullptr;
  std::unique_ptr<PhotoAligner> (*photo_aligner)() = nullptr;
  std::unique_ptr<PhotoWarper> (*photo_warper)() = nullptr;
  std::unique_ptr<FpfhEstimator> (*fpfh_estimator)() = nullptr;
  std::unique_ptr<InlierCounter> (*inlier_counter)() = nullptr;
  std::unique_ptr<RangeCube> (*range_cube)() = nullptr;
  std::unique_ptr<LiveGrid> (*live_grid)(const LiveShape& shape) = nullptr;

  /// Runs `work`, and returns the seconds of its kernels on the device, without copies or host code. Null on the CPU.
  double (*time_kernels)(const std::function<void()>& work) = nullptr;

  bool is_slow_to_wait_for = false;  ///< Then one call with more work beats two with less.
  std::string library{};             ///< The file that a GPU's code was loaded from.
};

Backend cpu_backend();

/// The file that VESTIGE_CUDA_LIBRARY names in place of the installed CUDA library, or null.
const char* named_cuda_library();

/// Loads the CUDA library. Throws DeviceError, with the cause, where it or a GPU is missing.
Backend load_cuda_backend();

}  // namespace vestige::kernels

/// The CUDA library's one entry point. Throws DeviceError.
extern "C" __attribute__((visibility("default"))) void vestige_open_cuda(vestige::kernels::Backend* opened);
