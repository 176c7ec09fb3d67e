#include "host/base/text.h"
#include "host/link/video.h"
#include "kernels/backends/module.h"

namespace vestige::link {

ReadFrame open_video(const std::string& name, std::array<int, 2> size_px) {
  const bool is_pipeline = name.starts_with("gst:");
  if (std::error_code ignored; !is_pipeline && !std::filesystem::is_character_file(name, ignored))
    fail(name, "is no video device");
  std::string fault;
  auto* open = reinterpret_cast<decltype(&vestige_open_video)>(
      kernels::find_in_module("libvestige_video.so", "vestige_open_video", fault));
  if (open == nullptr)
    throw InputError("the video library, which needs OpenCV's videoio, did not load (" + fault + ")");
  ReadFrame read;
  open(name.c_str() + (is_pipeline ? 4 : 0), is_pipeline, size_px[0], size_px[1], &read);
  auto first = std::make_shared<VideoFrame>();
  if (!read || !read(first.get())) {
    throw InputError(
        "the camera " + in_quotes(name) + " gives no frames" +
        (is_pipeline ? "; end the pipeline with '! videoconvert ! video/x-raw,format=BGR ! appsink'" : ""));
  }
  return [read, first](VideoFrame* frame) mutable {
    if (!first) return read(frame);
    if (frame != nullptr) *frame = std::move(*first);
    first.reset();
    return true;
  };
}

}  // namespace vestige::link
