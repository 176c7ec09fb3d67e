#pragma once

#include "host/rti/relightable_rows.h"
#include "vestige/geometry.h"

namespace vestige::rti {

/// An image of `shape` under one light, as a photo that can be read. Before each read, `band` must be given those rows.
std::unique_ptr<RowReader> relit_rows(ImageShape shape, const Relightable& band, const Vector3& light);

Image render(const Relightable& image, const Vector3& light);

/// Lights spread evenly over the part of the sky that captures cover.
std::vector<Vector3> even_lights(int count);

/// Whole, in memory. A term is linear in the photos, so shrinking it is the same as fitting smaller photos.
Relightable shrink(const RelightableRows& image, int longest_side);

}  // namespace vestige::rti
