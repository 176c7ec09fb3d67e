#pragma once

#include <string>

#include "vestige/geometry.h"
#include "vestige/relightable.h"

namespace vestige::rti {

/// The basis functions at a unit light.
Eigen::VectorXd basis_at(Basis basis, const Vector3& light);

/// One row for each term, and one column for each light.
Eigen::MatrixXd design_matrix(Basis basis, const std::vector<Vector3>& lights);

/// Why these lights cannot fix the basis, and which basis they can; nothing if they do.
std::string fault_of_lights(Basis basis, const std::vector<Vector3>& lights);

/// Of the design's shape: each term's weights of the photos. Throws InputError with `fault_of_lights`.
Eigen::MatrixXd pseudo_inverse(Basis basis, const std::vector<Vector3>& lights);

}  // namespace vestige::rti
