// Fitting relightable images, in memory. rti.h has the conventions.
#pragma once

#include "vestige/context.h"
#include "vestige/lamp_log.h"
#include "vestige/rti.h"

namespace [[gnu::visibility("default")]] vestige {

/// Hands out photos by bands of rows, so that none need be whole in memory.
class PhotoSource {
 public:
  using Opener = std::function<std::unique_ptr<RowReader>(std::size_t index)>;

  PhotoSource() = default;

  /// Keeps a reference to `photos`. Throws InputError for one whose bytes do not suit its shape.
  PhotoSource(const std::vector<Image>& photos);

  /// `open` is called several times for each photo, and from any thread.
  PhotoSource(std::size_t count, Opener open) : count_(count), open_(std::move(open)) {}

  [[nodiscard]] std::size_t size() const { return count_; }
  [[nodiscard]] std::unique_ptr<RowReader> open(std::size_t index) const { return open_(index); }

 private:
  std::size_t count_ = 0;
  Opener open_;
};

/// One of the two, with an entry for each photo.
struct Lighting {
  std::vector<Vector3> directions;  ///< To distant lamps.
  std::optional<LampLog> lamps;     ///< Near lamps, which give each pixel its own direction and fall-off.
};

struct RtiOptions {
  Basis basis = Basis::ptm;
  std::optional<Crop> crop;
  bool align = false;           ///< For a camera that moved.
  bool linear = false;          ///< The photos' values are proportional to light, not sRGB.
  bool refines_lights = false;  ///< Corrects each light's direction and strength from the photos of a matte surface.
  bool finds_surface = false;   ///< Normals and albedo too, by photometric stereo.
};

struct RtiFit {
  Relightable image;
  Image normals, albedo;  ///< 16-bit, if asked for: (n + 1) / 2 in the lights' frame, and linear RGB.
  RtiFitReport report;
};

/// Throws InputError, or Error if too few photos can be aligned.
RtiFit fit_rti(const PhotoSource& photos, const Lighting& lighting, const RtiOptions& options, const Context& context);

}  // namespace vestige
