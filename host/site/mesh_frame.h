// Meshes come in any unit, and often with y up.
#pragma once

#include "vestige/flight_plan.h"

namespace vestige::site {

struct MeshUnit {
  std::string_view name;
  double length_m;
};
constexpr std::array<MeshUnit, 6> kMeshUnits = {
    {{"m", 1}, {"dm", 0.1}, {"cm", 0.01}, {"mm", 0.001}, {"ft", 0.3048}, {"in", 0.0254}}};

/// In metres, with z up. Throws InputError.
Mesh in_site_frame(Mesh mesh, const MeshOptions& options);

/// A warning if the result of that still looks as if it had another unit, and one if it looks as if y were up.
std::vector<std::string> doubts_about_frame(const Mesh& mesh, const MeshOptions& options);

}  // namespace vestige::site
