#include <atomic>
#include <mutex>
#include <set>
#include <thread>
#include <utility>

#include "host/base/text.h"
#include "host/io/image/image_file.h"
#include "host/link/picture_source.h"
#include "host/link/video.h"
#include "host/sense/pixels.h"
#include "vestige/error.h"

namespace vestige::link {
namespace {

namespace fs = std::filesystem;

class FolderSource final : public PictureSource {
 public:
  explicit FolderSource(fs::path folder) : folder_(std::move(folder)) {}

  [[nodiscard]] bool needs_trigger() const override { return true; }

  void expect() override {
    old_ = pictures();
    size_ = 0;
  }

  /// A file counts once it has stopped growing; a JPEG, only with its end mark too, or after a longer wait.
  std::optional<Exposure> poll(double now_s) override {
    constexpr double kRestS = 0.25;
    constexpr double kLongRestS = 3;
    for (const fs::path& file : pictures()) {
      std::error_code fault;
      const std::uintmax_t size = old_.contains(file) ? 0 : fs::file_size(file, fault);
      if (size == 0 || fault) continue;
      if (std::exchange(size_, size) != size) grown_s_ = now_s;
      if (now_s < grown_s_ + kRestS || (now_s < grown_s_ + kLongRestS && !is_closed(file))) break;
      return Exposure{.file = file, .name_in_camera = printable(file.filename().string())};
    }
    return std::nullopt;
  }

 private:
  static bool is_closed(const fs::path& file) {
    const MappedFile contents(file);
    return contents.bytes().ends_with("\xff\xd9") || contents.bytes().ends_with("IEND\xae\x42\x60\x82");
  }

  /// In folders below too, since cameras number theirs.
  [[nodiscard]] std::set<fs::path> pictures() const {
    std::set<fs::path> files;
    std::error_code fault;
    for (fs::recursive_directory_iterator entry(folder_, fault), end; !fault && entry != end; entry.increment(fault)) {
      if (entry->path().filename().string().starts_with('.'))
        entry.disable_recursion_pending();
      else if (io::has_image_extension(entry->path()))
        files.insert(entry->path());
    }
    return files;
  }

  fs::path folder_;
  std::set<fs::path> old_;
  std::uintmax_t size_ = 0;
  double grown_s_ = 0;
};

/// A thread keeps the stream drained, or a frame would be as old as the queue is long.
class VideoSource final : public PictureSource {
 public:
  explicit VideoSource(ReadFrame read) : shared_(std::make_shared<Shared>()) {
    // Never joined, since a stream that has stalled cannot be woken.
    std::thread([shared = shared_, read = std::move(read)] { drain(*shared, read); }).detach();
  }
  ~VideoSource() override {
    constexpr int kPatienceMs = 2000;
    shared_->stops = true;
    for (int ms = 0; ms < kPatienceMs && shared_.use_count() > 1; ++ms)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }

  [[nodiscard]] bool needs_trigger() const override { return false; }

  /// The frame under way may have been exposed before.
  void expect() override { shared_->frames_to_go = 2; }

  std::optional<Exposure> poll(double /*now_s*/) override {
    const std::lock_guard lock(shared_->mutex);
    return std::exchange(shared_->taken, std::nullopt);
  }

 private:
  struct Shared {
    std::atomic<bool> stops = false;
    std::atomic<int> frames_to_go = 0;
    std::mutex mutex;
    std::optional<Exposure> taken;
  };

  static void drain(Shared& shared, const ReadFrame& read) {
    for (bool runs = true; runs && !shared.stops;) {
      const bool is_wanted = shared.frames_to_go > 0 && --shared.frames_to_go == 0;
      Exposure exposure;
      try {
        VideoFrame frame;
        runs = read(is_wanted ? &frame : nullptr);
        if (runs && is_wanted) exposure.image = sense::rgb_of(std::move(frame.image));
      } catch (const std::exception&) {
        runs = false;
      }
      if (!runs) exposure.failure = "the video has ended, or is neither BGR nor grey";
      const std::lock_guard lock(shared.mutex);
      if (is_wanted || !runs) shared.taken = std::move(exposure);
    }
  }

  std::shared_ptr<Shared> shared_;
};

}  // namespace

std::unique_ptr<PictureSource> open_picture_source(const std::string& name) {
  const bool is_pipeline = name.starts_with("gst:");
  std::error_code ignored;
  if (!is_pipeline && fs::is_directory(name, ignored)) return std::make_unique<FolderSource>(name);
  if (!is_pipeline && !fs::is_character_file(name, ignored))
    fail(name, "is no folder and no video device; `camera` also takes gst: and a GStreamer pipeline");
  constexpr int kHugePx = 16384;  // The driver takes the largest size that it has.
  return std::make_unique<VideoSource>(open_video(name, {kHugePx, kHugePx}));
}

}  // namespace vestige::link
