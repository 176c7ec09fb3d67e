// Lights from their reflections in a glossy ball.
#pragma once

#include <optional>

#include "host/rti/photo_stack.h"
#include "host/rti/window.h"
#include "vestige/rti.h"

namespace vestige::rti {

/// The circle with a clear outline and a small highlight that moves from photo to photo.
std::optional<Ball> find_ball(const PhotoStack& photos);

/// The ball and a margin, with a radius of at most about 400 values.
Window window_about(const Ball& ball, ImageShape photo);

struct Highlight {
  Vector2 center_px;
  bool is_clean = false;  ///< It is small, and most of what is bright on the ball belongs to it.
};

/// The middle of the brightest spot. Streaks and lesser reflections do not pull at it.
std::optional<Highlight> find_highlight(const Window& window, const Ball& ball);

/// Without `focal_px` the camera is taken to be far away.
Vector3 light_of(const Vector2& highlight_px, const Ball& ball, ImageShape photo, std::optional<double> focal_px);

}  // namespace vestige::rti
