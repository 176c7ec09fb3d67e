#include "host/link/video.h"

#include <memory>
#include <opencv2/imgproc.hpp>
#include <opencv2/videoio.hpp>

extern "C" void vestige_open_video(const char* source, bool is_pipeline, vestige::link::ReadFrame* read) {
  const auto capture = std::make_shared<cv::VideoCapture>(source, is_pipeline ? cv::CAP_GSTREAMER : cv::CAP_V4L2);
  if (!capture->isOpened()) return;
  if (!is_pipeline) {
    // The driver takes the largest size that it has.
    constexpr double kHugePx = 16384;
    capture->set(cv::CAP_PROP_FRAME_WIDTH, kHugePx);
    capture->set(cv::CAP_PROP_FRAME_HEIGHT, kHugePx);
  }
  *read = [capture](vestige::Image* image) {
    if (!capture->grab()) return false;
    if (image == nullptr) return true;
    cv::Mat frame;
    if (!capture->retrieve(frame) || (frame.type() != CV_8UC3 && frame.type() != CV_8UC1)) return false;
    *image = vestige::Image({frame.cols, frame.rows, 8});
    cv::Mat rgb(frame.rows, frame.cols, CV_8UC3, image->bytes.data());
    cv::cvtColor(frame, rgb, frame.channels() == 1 ? cv::COLOR_GRAY2RGB : cv::COLOR_BGR2RGB);
    return true;
  };
}
