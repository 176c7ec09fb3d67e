#include "host/io/image/flir.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <functional>
#include <map>

#include "host/io/image/jpeg_ls.h"
#include "host/io/image/png.h"

namespace vestige::io {
namespace {

using namespace std::string_view_literals;

/// Bytes in either order, read with their bounds checked.
struct FlirRecord {
  std::string_view bytes;
  const Path* file;
  bool is_big_endian = true;

  [[noreturn]] void fail_as_damaged() const {
    fail(*file, "its radiometric data is damaged or cut off; copy it again");
  }

  [[nodiscard]] std::string_view part(std::size_t offset, std::size_t size) const {
    if (offset > bytes.size() || size > bytes.size() - offset) fail_as_damaged();
    return bytes.substr(offset, size);
  }

  [[nodiscard]] std::uint32_t whole(std::size_t offset, int size = 4) const {
    const std::string_view field = part(offset, size);
    std::uint32_t value = 0;
    for (int i = 0; i < size; ++i)
      value = value << 8 | static_cast<std::uint8_t>(field[is_big_endian ? i : size - 1 - i]);
    return value;
  }

  [[nodiscard]] double real(std::size_t offset) const { return std::bit_cast<float>(whole(offset)); }
};

constexpr std::uint32_t kApp1 = 0xffe1;

/// Those before the picture, as far as the file has them.
void for_each_segment(const FlirRecord& jpeg,
                      const std::function<void(std::uint32_t marker, const FlirRecord& payload)>& use) {
  constexpr std::uint32_t kStartOfScan = 0xffda, kFill = 0xffff;
  for (std::size_t at = 2;
       at + 4 <= jpeg.bytes.size() && jpeg.bytes[at] == '\xff' && jpeg.whole(at, 2) != kStartOfScan;) {
    if (jpeg.whole(at, 2) == kFill) {
      ++at;
      continue;
    }
    const std::size_t size = std::max(jpeg.whole(at + 2, 2), 2U);
    use(jpeg.whole(at, 2), {jpeg.part(at + 4, size - 2), jpeg.file});
    at += 2 + size;
  }
}

/// The parts of the FFF file, joined. Empty if there are none.
std::string fff_in(const FlirRecord& jpeg) {
  std::map<std::uint32_t, std::string_view> parts;
  std::uint32_t last = 0;
  for_each_segment(jpeg, [&](std::uint32_t marker, const FlirRecord& payload) {
    if (marker != kApp1 || !payload.bytes.starts_with("FLIR\0"sv)) return;
    last = payload.whole(7, 1);
    parts[payload.whole(6, 1)] = payload.bytes.substr(8);
  });
  if (!parts.empty() && (parts.size() <= last || parts.rbegin()->first != parts.size() - 1)) jpeg.fail_as_damaged();
  std::string joined;
  for (const auto& [number, part] : parts) joined += part;
  return joined;
}

std::uint16_t swapped(std::uint16_t count) { return static_cast<std::uint16_t>(count << 8 | count >> 8); }

CountImage counts_of(const FlirRecord& record) {
  constexpr std::size_t kDataOffset = 32;
  const std::string_view data = record.part(kDataOffset, record.bytes.size() - kDataOffset);
  if (data.starts_with("\x89PNG")) {
    CountImage image = counts_in(read_all_rows(*open_png(*record.file, MappedFile::holding(std::string(data)))),
                                 *record.file, "the thermal picture in it");
    // Most cameras break PNG's byte order, and some do not. The right one gives the smoother image.
    std::int64_t gain = 0;
    for (std::size_t i = 1; i < image.counts.size(); ++i)
      gain += std::abs(image.counts[i] - image.counts[i - 1]) -
              std::abs(swapped(image.counts[i]) - swapped(image.counts[i - 1]));
    if (gain >= 0) std::ranges::transform(image.counts, image.counts.begin(), swapped);
    return image;
  }
  const bool is_plain = data.size() == std::size_t{2} * record.whole(2, 2) * record.whole(4, 2);
  if (data.starts_with("\xff\xd8\xff") && (is_jpeg_ls(data) || !is_plain)) return read_jpeg_ls(data, *record.file);
  CountImage image{static_cast<int>(record.whole(2, 2)), static_cast<int>(record.whole(4, 2))};
  if (image.shape().pixels() == 0 || 2 * image.shape().pixels() > data.size()) record.fail_as_damaged();
  image.counts.resize(image.shape().pixels());
  for (std::size_t i = 0; i < image.counts.size(); ++i) image.counts[i] = record.whole(kDataOffset + 2 * i, 2);
  return image;
}

FlirPicture picture_of(const FlirRecord& counts, const FlirRecord& camera) {
  const double humidity = camera.real(0x3c);
  FlirPicture picture{.image = counts_of(counts),
                      .planck_r1 = camera.real(0x58),
                      .planck_r2 = camera.real(0x30c),
                      .planck_b = camera.real(0x5c),
                      .planck_f = camera.real(0x60),
                      .planck_o = static_cast<double>(static_cast<std::int32_t>(camera.whole(0x308))),
                      .emissivity = camera.real(0x20),
                      .distance_m = camera.real(0x24),
                      .humidity = humidity > 2 ? humidity / 100 : humidity,
                      .window_transmission = camera.real(0x34) > 0 ? camera.real(0x34) : 1,
                      .reflected_k = camera.real(0x28),
                      .air_k = camera.real(0x2c),
                      .window_k = camera.real(0x30),
                      .air_alpha = {camera.real(0x70), camera.real(0x74)},
                      .air_beta = {camera.real(0x78), camera.real(0x7c)},
                      .air_share = camera.real(0x80)};
  if (!(picture.planck_r1 > 0 && picture.planck_r2 > 0 && picture.planck_b > 0))
    fail(*camera.file, "has counts but no calibration, so the camera is not a radiometric one");
  return picture;
}

/// The two records that matter, and where the last of all ends.
struct FffFrame {
  std::string_view counts, camera;
  std::size_t end = 0;
};

FffFrame frame_in(FlirRecord fff) {
  constexpr std::uint32_t kCountsRecord = 1, kCameraRecord = 0x20;
  constexpr std::size_t kEntryBytes = 32;
  if (!FlirSequence::starts(fff.bytes)) fff.fail_as_damaged();
  fff.is_big_endian = fff.whole(0x14) < 0x10000;  // The version is a small number.
  FffFrame frame{.end = 0x40};
  for (std::size_t i = 0; i < fff.whole(0x1c); ++i) {
    const std::size_t entry = fff.whole(0x18) + kEntryBytes * i;
    const std::uint32_t type = fff.whole(entry, 2);
    frame.end = std::max(frame.end, entry + kEntryBytes);
    if (type == 0) continue;
    const std::size_t offset = fff.whole(entry + 12), size = fff.whole(entry + 16);
    if (offset + size <= fff.bytes.size()) frame.end = std::max(frame.end, offset + size);
    if (type == kCountsRecord && frame.counts.empty()) frame.counts = fff.part(offset, size);
    if (type == kCameraRecord && frame.camera.empty()) frame.camera = fff.part(offset, size);
  }
  return frame;
}

FlirRecord in_own_order(std::string_view bytes, const Path& file) {
  FlirRecord record{bytes, &file};
  record.is_big_endian = record.whole(0, 2) < 0x100;  // Each record starts with a 2.
  return record;
}

}  // namespace

bool FlirSequence::starts(std::string_view bytes) {
  return bytes.starts_with("FFF\0"sv) || bytes.starts_with("AFF\0"sv);
}

FlirSequence::FlirSequence(MappedFile contents, Path file) : contents_(std::move(contents)), file_(std::move(file)) {
  std::string_view camera;
  for (std::string_view rest = contents_.bytes(); !rest.empty();) {
    FffFrame frame;
    try {
      frame = frame_in({rest, &file_});
    } catch (const InputError&) {
      if (frames_.empty()) throw;
      is_cut_off_ = true;
      break;
    }
    // Some cameras write their calibration only when it changes.
    if (!frame.camera.empty()) camera = frame.camera;
    if (!frame.counts.empty() && !camera.empty()) frames_.emplace_back(frame.counts, camera);
    rest.remove_prefix(std::min(rest.find(rest.substr(0, 4), frame.end), rest.size()));
    contents_.release_before(contents_.bytes().size() - rest.size());
  }
  if (frames_.empty())
    fail(file_,
         "has no frame with both counts and a calibration that is read; export temperature TIFFs with FLIR's software");
}

FlirPicture FlirSequence::frame(std::size_t index) const {
  const auto& [counts, camera] = frames_.at(index);
  FlirPicture picture = picture_of(in_own_order(counts, file_), in_own_order(camera, file_));
  contents_.release_before(counts.data() - contents_.bytes().data());
  return picture;
}

bool is_dji_radiometric(const MappedFile& contents, const Path& file) {
  constexpr std::uint32_t kApp3 = 0xffe3;
  constexpr std::size_t kFewestBytes = 50'000;
  std::size_t bytes = 0;
  bool is_dji = false;
  for_each_segment({contents.bytes(), &file}, [&](std::uint32_t marker, const FlirRecord& payload) {
    bytes += marker == kApp3 ? payload.bytes.size() : 0;
    is_dji = is_dji || (marker == kApp1 && payload.bytes.find("DJI") != std::string_view::npos);
  });
  return is_dji && bytes >= kFewestBytes;
}

std::vector<float> FlirPicture::kelvin() const {
  const auto signal_of = [this](double k) { return planck_r1 / (planck_r2 * (std::exp(planck_b / k) - planck_f)); };
  const double air_c = air_k - 273.15;
  const double water = humidity * std::exp(1.5587 + air_c * (0.06939 + air_c * (-0.00027816 + air_c * 6.8455e-7)));
  const auto band = [&](int i) {
    return std::exp(-std::sqrt(distance_m) * (air_alpha[i] + air_beta[i] * std::sqrt(water)));
  };
  const double air = air_share * band(0) + (1 - air_share) * band(1);
  const double stray =
      (1 - window_transmission) * signal_of(window_k) +
      window_transmission * ((1 - air) * signal_of(air_k) + air * (1 - emissivity) * signal_of(reflected_k));
  std::vector<float> result(image.counts.size());
  std::ranges::transform(image.counts, result.begin(), [&](std::uint16_t count) {
    const double signal = (count + planck_o - stray) / (window_transmission * air * emissivity);
    const double k = planck_b / std::log(planck_r1 / (planck_r2 * signal) + planck_f);
    return signal > 0 && air > 0 && k > 0 && k < 1e5 ? static_cast<float>(k) : NAN;
  });
  return result;
}

std::optional<FlirPicture> read_flir(const MappedFile& contents, const Path& file) {
  if (!contents.bytes().starts_with("\xff\xd8")) return std::nullopt;
  const std::string joined = fff_in({contents.bytes(), &file});
  const FffFrame frame = joined.empty() ? FffFrame() : frame_in({joined, &file});
  if (frame.counts.empty() || frame.camera.empty()) return std::nullopt;
  return picture_of(in_own_order(frame.counts, file), in_own_order(frame.camera, file));
}

}  // namespace vestige::io
