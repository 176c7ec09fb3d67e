#include "host/base/digest.h"

#include <fmt/core.h>
#include <xxhash.h>

#include "host/base/file.h"

namespace vestige {

Digest digest_of(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return {hash.high64, hash.low64};
}

std::uint64_t checksum_of(std::string_view bytes) { return kIsFuzzed ? 0 : XXH3_64bits(bytes.data(), bytes.size()); }

Digest digest_of_file(const std::filesystem::path& file) {
  constexpr std::size_t kPieceBytes = std::size_t{4} << 20;
  const MappedFile contents(file);
  Digest digest{};
  for (std::size_t first = 0; first < contents.bytes().size(); first += kPieceBytes) {
    digest = digest_of(bytes_of(std::array{digest, digest_of(contents.bytes().substr(first, kPieceBytes))}));
    contents.release_before(first);
  }
  return digest;
}

std::string with_checksum(std::string bytes) {
  bytes += bytes_of(checksum_of(bytes));
  return bytes;
}

std::optional<std::string_view> without_checksum(std::string_view bytes) {
  if (bytes.size() < sizeof(std::uint64_t)) return std::nullopt;
  const std::string_view body = bytes.substr(0, bytes.size() - sizeof(std::uint64_t));
  return bytes.ends_with(bytes_of(checksum_of(body))) ? std::optional(body) : std::nullopt;
}

std::string to_hex(const Digest& digest) { return fmt::format("{:016x}{:016x}", digest[0], digest[1]); }

}  // namespace vestige
