// OpenCV's videoio slows every start of a program that links it, so it is in a library that is loaded when wanted.
#pragma once

#include <functional>

#include "vestige/image.h"

namespace vestige::link {

/// Waits for the next frame. It is false at the stream's end, and fills `image` only if there is one.
using ReadFrame = std::function<bool(Image* image)>;

}  // namespace vestige::link

/// Leaves `read` empty if the source does not open.
extern "C" __attribute__((visibility("default"))) void vestige_open_video(const char* source, bool is_pipeline,
                                                                          vestige::link::ReadFrame* read);
