// OpenCV's videoio slows every start of a program that links it, so it is in a library that is loaded when wanted.
#pragma once

#include <functional>

#include "vestige/sensors.h"

namespace vestige::link {

struct VideoFrame {
  SensorImage image;
  double age_s = 0;  ///< Since the driver got it, where that is known.
};

/// Waits for the next frame. It is false at the stream's end, and fills `frame` only if there is one.
using ReadFrame = std::function<bool(VideoFrame* frame)>;

/// A V4L2 device, or "gst:" and a pipeline. A device takes the size nearest to `size_px`, or with 0 its usual one.
/// Throws InputError.
ReadFrame open_video(const std::string& name, std::array<int, 2> size_px);

}  // namespace vestige::link

/// Leaves `read` empty if the source does not open.
extern "C" __attribute__((visibility("default"))) void vestige_open_video(const char* source, bool is_pipeline,
                                                                          int width, int height,
                                                                          vestige::link::ReadFrame* read);
