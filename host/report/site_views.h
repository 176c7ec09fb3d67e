// The site round a flight from above and from two sides, with axes.
#pragma once

#include "host/map/unseen_space.h"
#include "host/report/sheet.h"
#include "host/site/site_model.h"

namespace vestige::report {

struct SiteView {
  std::array<int, 2> axes;  ///< Of the site, to the right and upwards.
  Bounds shown_m;
  Sheet sheet;  ///< It takes points in the site's frame.
  Image image;

  /// With a labelled grid.
  [[nodiscard]] Overlay overlay() const;
  [[nodiscard]] std::string caption() const;
};

/// They hold `held_m`. What lies between the onlooker and `flown_m` is cut away, and unseen space is tinted by its
/// share of that depth. Both are in the site's frame.
std::vector<SiteView> site_views(const site::SiteModel& model, const map::UnseenSpace* unseen, const Bounds& flown_m,
                                 const Bounds& held_m);

/// 1, 2 or 5 times a power of ten, so that `span` has about `count` of them.
double round_step(double span, double count);

}  // namespace vestige::report
