#include "host/link/video.h"

#include <chrono>
#include <memory>
#include <opencv2/imgproc.hpp>
#include <opencv2/videoio.hpp>

extern "C" void vestige_open_video(const char* source, bool is_pipeline, int width, int height,
                                   vestige::link::ReadFrame* read) {
  using vestige::PixelFormat;
  const auto capture = std::make_shared<cv::VideoCapture>(source, is_pipeline ? cv::CAP_GSTREAMER : cv::CAP_V4L2);
  if (!capture->isOpened()) return;
  if (!is_pipeline && width > 0) {
    capture->set(cv::CAP_PROP_FRAME_WIDTH, width);
    capture->set(cv::CAP_PROP_FRAME_HEIGHT, height);
  }
  *read = [capture, is_pipeline](vestige::link::VideoFrame* frame) {
    if (!capture->grab()) return false;
    if (frame == nullptr) return true;
    cv::Mat pixels;
    if (!capture->retrieve(pixels) ||
        (pixels.type() != CV_8UC3 && pixels.type() != CV_8UC1 && pixels.type() != CV_16UC1))
      return false;
    if (pixels.channels() == 3) cv::cvtColor(pixels, pixels, cv::COLOR_BGR2RGB);
    if (!pixels.isContinuous()) pixels = pixels.clone();
    frame->image = {pixels.cols,
                    pixels.rows,
                    pixels.channels() == 3 ? PixelFormat::rgb8
                                           : (pixels.depth() == CV_8U ? PixelFormat::grey8 : PixelFormat::grey16),
                    {pixels.data, pixels.data + pixels.total() * pixels.elemSize()}};
    // V4L2 stamps its buffers by the steady clock.
    const double now_s = std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    const double age_s = is_pipeline ? 0 : now_s - capture->get(cv::CAP_PROP_POS_MSEC) / 1000;
    frame->age_s = age_s > 0 && age_s < 1 ? age_s : 0;
    return true;
  };
}
