#include <fstream>

#include "host/base/text.h"
#include "host/io/pose/carmen.h"
#include "host/link/scanner.h"
#include "vestige/error.h"

namespace vestige::link {
namespace {

class LaserLog final : public Scanner {
 public:
  /// What it holds already is too old to fly by.
  explicit LaserLog(const Path& file) : parser_(file), stream_(file, std::ios::binary) {
    if (!stream_ || !std::filesystem::is_regular_file(file)) fail(file, "is no file that can be read");
    poll(0);
  }

  /// A damaged line is a lost scan.
  std::optional<std::vector<Beam>> poll(double now_s) override {
    std::optional<std::vector<Beam>> beams;
    stream_.clear();
    for (std::string part; std::getline(stream_, part);) {
      line_ += part;
      if (stream_.eof()) break;
      try {
        if (const auto read = parser_.parse(trim(line_), 0)) {
          beams.emplace();
          for (const Vector3& end_m : read->scan.ends_m) beams->push_back({end_m, now_s});
        }
      } catch (const InputError&) {
        beams.reset();
      }
      line_.clear();
    }
    return beams;
  }

  [[nodiscard]] std::string state() const override { return "its laser log gains no scans"; }

 private:
  io::CarmenParser parser_;
  std::ifstream stream_;
  std::string line_;
};

}  // namespace

std::unique_ptr<Scanner> open_laser_log(const Path& file) { return std::make_unique<LaserLog>(file); }

}  // namespace vestige::link
