#include "host/io/cloud/e57_pages.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/io/cloud/cloud_writer.h"
#include "host/io/cloud/point_fields.h"
#include "kernels/runtime/parallel.h"

namespace vestige::io {
namespace {

constexpr std::size_t kPageBytes = 1024;
constexpr std::size_t kPayloadBytes = 1020;
constexpr std::size_t kFileHeaderBytes = 48;
constexpr std::string_view kE57Signature = "ASTM-E57";

/// Table k advances a byte past k more, so that four bytes are taken at once.
constexpr auto kCrcTables = [] {
  constexpr std::uint32_t kCastagnoli = 0x82f63b78;
  std::array<std::array<std::uint32_t, 256>, 4> tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t crc = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ (crc & 1) * kCastagnoli;
      table[byte] = crc;
    }
  }
  return tables;
}();

/// CRC-32C, with its bytes swapped as the file has them.
std::uint32_t checksum_of(std::string_view page) {
  std::uint32_t crc = ~0U;
  for (std::size_t at = 0; at < kPayloadBytes; at += 4) {
    crc ^= value_at<std::uint32_t>(page, at);
    crc = kCrcTables[3][crc & 255] ^ kCrcTables[2][crc >> 8 & 255] ^ kCrcTables[1][crc >> 16 & 255] ^
          kCrcTables[0][crc >> 24];
  }
  return kIsFuzzed ? 0 : __builtin_bswap32(~crc);
}

}  // namespace

E57Pages::E57Pages(const Path& file) : file_(file), contents_(file) {
  constexpr std::size_t kPagesAtOnce = 65536;
  const std::string_view bytes = contents_.bytes();
  if (!bytes.starts_with(kE57Signature)) fail(file, "is not an E57 file: it does not start with 'ASTM-E57'");
  if (bytes.size() < kPageBytes || bytes.size() < value_at<std::uint64_t>(bytes, 16))
    fail(file, "is cut off: it is shorter than its header says; copy or export it again");
  if (value_at<std::uint32_t>(bytes, 8) > 1 || value_at<std::uint64_t>(bytes, 40) != kPageBytes)
    fail(file, "is damaged, or not E57 version 1 with pages of 1,024 bytes; copy or export it again");
  const std::size_t pages = std::max<std::size_t>(value_at<std::uint64_t>(bytes, 16) / kPageBytes, 1);
  for (std::size_t first = 0; first < pages; first += kPagesAtOnce) {
    std::vector<char> is_damaged(std::min(kPagesAtOnce, pages - first));
    kernels::parallel_chunks(is_damaged.size(), 1024, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const std::string_view page = bytes.substr((first + i) * kPageBytes);
        is_damaged[i] = static_cast<char>(checksum_of(page) != value_at<std::uint32_t>(page, kPayloadBytes));
      }
    });
    if (const auto found = std::ranges::find(is_damaged, 1); found != is_damaged.end()) {
      fail(file, fmt::format("is damaged: the checksum of the page at byte {} is wrong; copy or export it again",
                             (first + (found - is_damaged.begin())) * kPageBytes));
    }
    release();
  }
}

std::size_t E57Pages::logical(std::size_t physical) {
  return physical / kPageBytes * kPayloadBytes + std::min(physical % kPageBytes, kPayloadBytes);
}

std::string E57Pages::xml() const {
  return read(logical(value_at<std::uint64_t>(contents_.bytes(), 24)), value_at<std::uint64_t>(contents_.bytes(), 32));
}

std::string E57Pages::read(std::size_t logical_offset, std::size_t count) const {
  if (logical_offset > logical_size() || count > logical_size() - logical_offset)
    fail(file_, "is cut off or damaged: a section runs past its end; copy or export it again");
  std::string bytes;
  bytes.reserve(count);
  while (bytes.size() < count) {
    const std::size_t at = logical_offset + bytes.size();
    bytes += contents_.bytes().substr(at / kPayloadBytes * kPageBytes + at % kPayloadBytes,
                                      std::min(count - bytes.size(), kPayloadBytes - at % kPayloadBytes));
  }
  return bytes;
}

E57PageWriter::E57PageWriter(const Path& file) : out_(file) { write(std::string(kFileHeaderBytes, 0)); }

void E57PageWriter::write(std::string_view bytes) {
  logical_size_ += bytes.size();
  while (!bytes.empty()) {
    const std::string_view part = bytes.substr(0, kPayloadBytes - page_.size());
    bytes.remove_prefix(part.size());
    page_ += part;
    if (page_.size() < kPayloadBytes) break;
    if (first_page_.empty()) first_page_ = page_;
    write_page(page_);
    page_.clear();
  }
}

std::size_t E57PageWriter::physical_offset(std::size_t ahead) const {
  const std::size_t at = logical_size_ + ahead;
  return at / kPayloadBytes * kPageBytes + at % kPayloadBytes;
}

void E57PageWriter::close(std::string_view xml) {
  const std::uint64_t xml_offset = physical_offset();
  write(xml);
  write(std::string((kPayloadBytes - page_.size()) % kPayloadBytes, 0));
  std::string header(kE57Signature);
  put(header, std::array<std::uint32_t, 2>{1, 0});
  put(header, std::array<std::uint64_t, 4>{physical_offset(), xml_offset, xml.size(), kPageBytes});
  out_.seek(0);
  write_page(first_page_.replace(0, header.size(), header));
  out_.close();
}

void E57PageWriter::write_page(std::string_view payload) {
  const std::uint32_t checksum = checksum_of(payload);
  out_.write(payload);
  out_.write(&checksum, sizeof checksum);
}

}  // namespace vestige::io
