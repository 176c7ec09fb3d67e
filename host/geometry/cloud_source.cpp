#include "vestige/cloud_source.h"
#include "host/base/file.h"
#include "host/geometry/cloud.h"

namespace vestige {

CloudSource::CloudSource(const std::vector<Cloud>& clouds)
    : read_([&clouds](std::size_t i) { return std::shared_ptr<const Cloud>(std::shared_ptr<void>(), &clouds.at(i)); }),
      borrowed_(&clouds) {
  for (std::size_t i = 0; i < clouds.size(); ++i) names_.push_back("cloud " + std::to_string(i));
}

CloudSource::CloudSource(std::vector<std::string> names, Reader read)
    : names_(std::move(names)), read_(std::move(read)) {}

CloudSource CloudSource::kept() const {
  if (borrowed_ == nullptr) return *this;
  return {names_, [copies = std::make_shared<const std::vector<Cloud>>(*borrowed_)](std::size_t i) {
            return std::shared_ptr<const Cloud>(copies, &copies->at(i));
          }};
}

std::shared_ptr<const Cloud> CloudSource::read(std::size_t index) const {
  std::shared_ptr<const Cloud> cloud = read_(index);
  if (!cloud) fail(name(index), "its reader gave nothing");
  if (!cloud->points_m.empty()) blaming(name(index), [&] { geometry::check_cloud(*cloud); });
  return cloud;
}

}  // namespace vestige
