#pragma once

#include "host/feed/feed.h"
#include "host/pipeline/board_views.h"

namespace vestige::pipeline {

/// Up to about a hundred moments of a feed, spread over it. With no `cameras` it lists those that it finds. Throws
/// InputError.
std::vector<BoardViews> board_views_of(feed::Feed& feed, std::vector<CalibratedCameraInput>& cameras);

}  // namespace vestige::pipeline
