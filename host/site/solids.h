// Which of a mesh's hollows are rooms, and which are the insides of solids. docs/safety.md gives the rules.
#pragma once

#include "host/site/geometry.h"

namespace vestige::site {

enum class Surroundings {
  air,         ///< Out in the open, or in a room whose faces point inwards.
  room,        ///< The faces do not say so, but it is shaped like a room and has things in it.
  maybe_room,  ///< It is a room only if the user starts in it.
  solid,
};

/// It relies neither on closed shells nor on a consistent winding. All is in the site's frame.
class Solids {
 public:
  Solids(const Mesh& mesh, bool is_room);

  [[nodiscard]] Surroundings surroundings_of(const Vector3& point_m) const;

  /// What closes the holes of the shells that are nearly closed, are no rooms, and hold none of `starts_m`.
  [[nodiscard]] Mesh caps(const std::vector<Vector3>& starts_m) const;

 private:
  struct OpenSolid {
    Bounds bounds_m;
    Mesh caps;
  };

  bool is_room_;
  Bounds bounds_m_;
  std::vector<OpenSolid> open_solids_;
  std::unique_ptr<geometry::World> capped_;  // About the middle of the bounds.
};

/// They are found once for each site.
const Solids& solids_of(const Geometry& site);

}  // namespace vestige::site
