#pragma once

#include "vestige/geometry.h"
#include "vestige/relightable.h"

namespace vestige::rti {

int term_count(Basis basis);

/// The basis functions at a unit light.
Eigen::VectorXd basis_at(Basis basis, const Vector3& light);

/// Why these lights cannot fix the basis; nothing if they can.
std::string fault_of_lights(Basis basis, const std::vector<Vector3>& lights);

/// One row of photo weights for each term. Throws InputError with `fault_of_lights`.
std::vector<double> pseudo_inverse(Basis basis, const std::vector<Vector3>& lights);

Image render(const Relightable& image, const Vector3& light);

}  // namespace vestige::rti
