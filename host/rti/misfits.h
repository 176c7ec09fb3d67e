#pragma once

#include "host/rti/window.h"
#include "vestige/rti.h"

namespace vestige::rti {

/// Names what is wrong with photos that are unlike those with the nearest lights. A low PSNR alone says little: gloss
/// and grazing light give that to good photos.
///
/// `windows` has the same squares of each photo, with sides that are multiples of 16. `photos` has their PSNR already.
void find_misfits(const std::vector<std::vector<Window>>& windows, const std::vector<Vector3>& lights,
                  const Eigen::ArrayXd& exposures, std::vector<PhotoQuality>& photos);

}  // namespace vestige::rti
