// From photos under many lights to relightable images. Lights and normals have x right, y up and z to the camera.
// Pixels are those of the upright photo, from 0 at the middle of the top left one.
//
// All that takes files throws InputError for bad input and OutputError, and writes its outputs whole or not at all.
#pragma once

#include <filesystem>
#include <optional>

#include "vestige/geometry.h"
#include "vestige/relightable.h"
#include "vestige/run_options.h"

namespace [[gnu::visibility("default")]] vestige {

struct Crop {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;
};

struct RtiWriteOptions {
  std::optional<Basis> basis;  ///< Otherwise the input's if the output can hold it; else hsh9 for .rti, and ptm.
  int jpeg_quality = 95;       ///< Of a web folder.
};

struct RtiFitOptions {
  RtiWriteOptions write;
  std::filesystem::path lights;      ///< An .lp file from elsewhere, such as a dome's, for a folder of photos.
  std::vector<std::string> exclude;  ///< Names of photos to leave out; * and ? match as in a shell.
  std::optional<Crop> crop;
  bool align = false;
  bool linear = false;  ///< The photos' values are proportional to light, not sRGB.

  /// Further outputs: two 16-bit PNGs, and a page.
  std::filesystem::path normals, albedo, report;

  bool refines_lights = false;  ///< Corrects each light's direction and strength from the photos of a matte surface.
};

enum class Misfit { none, wrong_light, misfire, blur, other };

struct PhotoQuality {
  std::optional<double> leave_one_out_psnr_db;  ///< Nothing if the others cannot fix the basis without it.
  Misfit misfit = Misfit::none;
  std::string reason;
};

enum class PhotoUse { fitted, excluded, unaligned };

struct RtiPhoto {
  std::filesystem::path file;
  Vector3 light = Vector3::UnitZ();
  PhotoUse use = PhotoUse::fitted;
  PhotoQuality quality;
  std::optional<Eigen::Matrix3d> photo_from_first;  ///< The homography of pixels that alignment found.
  double strength = 1;                              ///< Of its light, against what was given, as refinement found it.
  double turned_rad = 0;                            ///< How far refinement turned its light.
};

struct RtiFitReport {
  Basis basis = Basis::ptm;
  int width = 0;
  int height = 0;
  bool near_lamps = false;
  std::string device;
  std::optional<double> leave_one_out_psnr_db;  ///< The mean over the photos.
  std::vector<RtiPhoto> photos;
  std::vector<std::string> warnings;
};

/// `source` is an .lp file, a folder with one, or a lamp log (.yaml or .json). The name of `output` gives its format:
/// .ptm, .rti, .html, or otherwise a relight web folder. Throws Error if too few photos can be aligned.
RtiFitReport fit_rti(const std::filesystem::path& source, const std::filesystem::path& output,
                     const RtiFitOptions& options = {}, const RunOptions& run = {});

/// Reads any of the formats that `fit_rti` writes, and .ptm files in JPEG.
Relightable read_relightable(const std::filesystem::path& source);

struct RtiConvertReport {
  Basis basis = Basis::ptm;
  int width = 0;
  int height = 0;
  bool refitted = false;  ///< To another basis, which loses a little.
  std::vector<std::string> warnings;
};

RtiConvertReport write_relightable(const Relightable& image, const std::filesystem::path& output,
                                   const RtiWriteOptions& options = {}, const RunOptions& run = {});

RtiConvertReport convert_rti(const std::filesystem::path& source, const std::filesystem::path& output,
                             const RtiWriteOptions& options = {}, const RunOptions& run = {});

/// 8-bit. `light` may have any length but 0.
Image relight(const Relightable& image, const Vector3& light);

/// Writes a .png or a .jpg, and returns its shape.
ImageShape render_rti(const std::filesystem::path& source, const Vector3& light, const std::filesystem::path& output,
                      const RunOptions& run = {});

struct Ball {
  Vector2 center_px = Vector2::Zero();
  double radius_px = 0;
};

struct RtiLightsOptions {
  std::optional<Ball> ball;                  ///< Otherwise it is looked for.
  std::optional<double> horizontal_fov_rad;  ///< Otherwise the camera is taken to be far away.
  std::vector<std::string> exclude;
  std::filesystem::path picture;  ///< Of the highlights, as .png or .jpg. Otherwise it goes beside the .lp file.
};

struct FoundLight {
  std::filesystem::path file;
  std::optional<Vector3> light;  ///< Nothing for a photo without a highlight.
  std::optional<Vector2> highlight_px;
};

struct RtiLightsReport {
  std::optional<Ball> ball;
  std::filesystem::path picture;
  std::vector<FoundLight> photos;
  std::vector<std::string> warnings;
};

/// Writes an .lp file, from a folder of photos with a mirror ball or from a lamp log. Throws Error if it finds no ball,
/// or no highlight.
RtiLightsReport find_rti_lights(const std::filesystem::path& source, const std::filesystem::path& lp_file,
                                const RtiLightsOptions& options = {}, const RunOptions& run = {});

/// What the commands print with --json.
std::string to_json(const RtiFitReport& report);
std::string to_json(const RtiConvertReport& report);
std::string to_json(const RtiLightsReport& report);

}  // namespace vestige
