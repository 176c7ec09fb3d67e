#pragma once

#include "host/rti/relightable_rows.h"
#include "vestige/geometry.h"

namespace vestige::rti {

/// The image under one light, as a photo that can be read. Keeps a reference to `image`.
std::unique_ptr<RowReader> relit_rows(const Relightable& image, const Vector3& light);

Image render(const Relightable& image, const Vector3& light);

/// Lights spread evenly over the part of the sky that captures cover.
std::vector<Vector3> even_lights(int count);

/// Whole, in memory. A term is linear in the photos, so shrinking it is the same as fitting smaller photos.
Relightable shrink(const RelightableRows& image, int longest_side);

}  // namespace vestige::rti
