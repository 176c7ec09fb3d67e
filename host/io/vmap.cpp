#include "host/io/vmap.h"

#include <fmt/core.h>
#include <zstd.h>

#include <bit>
#include <cmath>
#include <limits>

#include "vestige/error.h"

namespace vestige::io {
namespace {

constexpr std::uint64_t kVersion = 1;
constexpr int kZstdLevel = 9;
constexpr const char* kDamaged = "it is damaged or cut off";

class Writer {
 public:
  void number(std::uint64_t value) {
    for (; value >= 128; value >>= 7) bytes += static_cast<char>(value | 128);
    bytes += static_cast<char>(value);
  }
  void raw(const void* data, std::size_t size) { bytes.append(static_cast<const char*>(data), size); }

  /// The name is inside the frame, so that the checksum covers it.
  void section(std::string_view name, const Writer& contents) {
    const std::string plain = std::string(name) + contents.bytes;
    const std::unique_ptr<ZSTD_CCtx, std::size_t (*)(ZSTD_CCtx*)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
    if (!context) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, kZstdLevel);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
    std::string frame(ZSTD_compressBound(plain.size()), 0);
    const std::size_t size = ZSTD_compress2(context.get(), frame.data(), frame.size(), plain.data(), plain.size());
    if (ZSTD_isError(size) != 0) throw OutputError(std::string("cannot compress the map: ") + ZSTD_getErrorName(size));
    raw(frame.data(), size);
  }

  std::string bytes;
};

class Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}

  std::string_view raw(std::size_t size) {
    if (size > rest_.size()) throw InputError(kDamaged);
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }

  template <class T = std::uint64_t>
  T number() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = static_cast<std::uint8_t>(raw(1)[0]);
      value |= std::uint64_t{byte & 127U} << shift;
      if (byte < 128 && value <= std::numeric_limits<T>::max()) return static_cast<T>(value);
    }
    throw InputError(kDamaged);
  }

  /// Grows with what the frame really holds, never with what it claims.
  std::string section(std::string_view name) {
    const std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context(ZSTD_createDCtx(), ZSTD_freeDCtx);
    if (!context) throw std::bad_alloc();
    std::string plain;
    std::string piece(ZSTD_DStreamOutSize(), 0);
    ZSTD_inBuffer in{rest_.data(), rest_.size(), 0};
    for (std::size_t wanted = 1; wanted != 0;) {
      ZSTD_outBuffer out{piece.data(), piece.size(), 0};
      wanted = ZSTD_decompressStream(context.get(), &out, &in);
      if (ZSTD_isError(wanted) != 0 || (wanted != 0 && in.pos == in.size && out.pos == 0)) throw InputError(kDamaged);
      plain.append(piece, 0, out.pos);
    }
    rest_.remove_prefix(in.pos);
    if (!plain.starts_with(name)) throw InputError(kDamaged);
    return plain.erase(0, name.size());
  }

  void expect_end() const {
    if (!rest_.empty()) throw InputError(kDamaged);
  }

 private:
  std::string_view rest_;
};

Writer write_voxels(const kernels::CodedVoxels& coded) {
  Writer out;
  out.number(coded.voxels);
  out.number(coded.model.size());
  out.raw(coded.model.data(), coded.model.size());
  out.number(coded.blocks.size());
  for (std::size_t i = 0; i < coded.blocks.size(); ++i) {
    out.number(coded.blocks[i] - (i > 0 ? coded.blocks[i - 1] : 0));
    out.number(coded.word_ends[i] - (i > 0 ? coded.word_ends[i - 1] : 0));
  }
  out.raw(coded.words.data(), 2 * coded.words.size());
  return out;
}

kernels::CodedVoxels read_voxels(const std::string& section) {
  Reader in(section);
  kernels::CodedVoxels coded;
  coded.voxels = in.number<std::uint32_t>();
  const std::string_view model = in.raw(in.number());
  coded.model.assign(model.begin(), model.end());
  std::uint64_t block = 0;
  std::uint32_t words = 0;
  for (std::uint64_t left = in.number(); left > 0; --left) {
    coded.blocks.push_back(block += in.number());
    coded.word_ends.push_back(words += in.number<std::uint32_t>());
  }
  const std::string_view stream = in.raw(std::size_t{2} * words);
  coded.words.resize(words);
  stream.copy(reinterpret_cast<char*>(coded.words.data()), stream.size());
  in.expect_end();
  return coded;
}

/// Calls `visit(evidence, occupied)` for each voxel, and looks a cell up only when it changes.
template <class Cells, class Visit>
void walk(const kernels::VoxelList& voxels, Cells find_cell, Visit visit) {
  VoxelIndex current{};
  decltype(find_cell(current)) cell = nullptr;
  for (std::size_t i = 0; i < voxels.size(); ++i) {
    const VoxelIndex voxel{voxels.x[i], voxels.y[i], voxels.z[i]};
    if (cell == nullptr || VoxelMap::cell_of(voxel) != current) cell = find_cell(current = VoxelMap::cell_of(voxel));
    visit((*cell)[VoxelMap::place_of(voxel)], voxels.state[i] == kernels::kOccupied);
  }
}

VoxelMap decode(std::string_view bytes, const kernels::Backend& backend) {
  if (!bytes.starts_with(kVmapMagic)) throw InputError("it is not a .vmap file");
  Reader in(bytes.substr(kVmapMagic.size()));
  if (const std::uint64_t version = in.number(); version != kVersion) {
    throw InputError(
        fmt::format("it has format {}, and this Vestige reads format {}; update Vestige", version, kVersion));
  }
  VoxelMap map;
  const std::string frame_section = in.section("FRAM");
  Reader frame(frame_section);
  for (double* value : {&map.voxel_m, map.origin_m.data(), &map.origin_m[1], &map.origin_m[2]}) {
    *value = std::bit_cast<double>(frame.number());
    if (!std::isfinite(*value) || map.voxel_m <= 0) throw InputError(kDamaged);
  }
  const kernels::CodedVoxels coded = read_voxels(in.section("VOXL"));
  const std::string leading_section = in.section("LEAD");
  const std::string opposing_section = in.section("OPPO");
  in.expect_end();
  Reader leading(leading_section);
  Reader opposing(opposing_section);
  walk(
      backend.voxel_codec()->decode(coded), [&](const VoxelIndex& cell) { return &map.cells[cell]; },
      [&](Evidence& evidence, bool occupied) {
        evidence = {leading.number<std::uint32_t>(), opposing.number<std::uint32_t>()};
        if (!occupied) std::swap(evidence.hits, evidence.misses);
        if (!evidence.known() || evidence.occupied() != occupied) throw InputError(kDamaged);
      });
  leading.expect_end();
  opposing.expect_end();
  return map;
}

}  // namespace

kernels::VoxelList list_voxels(const VoxelMap& map) {
  kernels::VoxelList voxels;
  map.for_each_known([&](const VoxelIndex& v, const Evidence& evidence) {
    voxels.push_back({v[0], v[1], v[2]}, evidence.occupied() ? kernels::kOccupied : kernels::kFree);
  });
  return voxels;
}

std::string encode_vmap(const VoxelMap& map, const kernels::Backend& backend) {
  const auto codec = backend.voxel_codec();
  const kernels::CodedVoxels coded = codec->encode(list_voxels(map));
  Writer frame;
  for (const double value : {map.voxel_m, map.origin_m[0], map.origin_m[1], map.origin_m[2]}) {
    frame.number(std::bit_cast<std::uint64_t>(value));
  }
  // The counts follow the decoder's order, which also proves that what is stored can be read.
  Writer leading;
  Writer opposing;
  walk(
      codec->decode(coded), [&](const VoxelIndex& cell) { return &map.cells.at(cell); },
      [&](const Evidence& evidence, bool occupied) {
        leading.number(occupied ? evidence.hits : evidence.misses);
        opposing.number(occupied ? evidence.misses : evidence.hits);
      });
  Writer out{std::string(kVmapMagic)};
  out.number(kVersion);
  out.section("FRAM", frame);
  out.section("VOXL", write_voxels(coded));
  out.section("LEAD", leading);
  out.section("OPPO", opposing);
  return std::move(out.bytes);
}

VoxelMap decode_vmap(std::string_view bytes, const Path& file, const kernels::Backend& backend) {
  try {
    return decode(bytes, backend);
  } catch (const InputError& error) {
    fail(file, std::string("cannot be read as a map: ") + error.what());
  }
}

}  // namespace vestige::io
