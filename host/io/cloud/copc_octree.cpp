#include "host/io/cloud/copc_octree.h"

#include "host/io/cloud/cloud_writer.h"
#include "host/io/cloud/point_fields.h"

namespace vestige::io {
namespace {

constexpr int kCellsAcross = 128;  // A node keeps the first point in each.
constexpr std::size_t kEntryBytes = 32;

}  // namespace

CopcOctree::CopcOctree(const Path& scratch_folder, std::size_t record_bytes, LasGrid grid)
    : scratch_(scratch_folder, std::size_t{32} << 20),
      record_bytes_(record_bytes),
      block_bytes_((1 << 18) / record_bytes * record_bytes),
      grid_(std::move(grid)) {}

void CopcOctree::add(std::string_view records) {
  for (std::size_t at = 0; at < records.size(); at += record_bytes_) {
    const auto time = value_at<double>(records, at + kLasPointFormats[kFirstExtendedFormat].time);
    std::tie(first_time_, last_time_) = std::pair(std::fmin(first_time_, time), std::fmax(last_time_, time));
  }
  append(all_, records);
}

void CopcOctree::append(Spool& spool, std::string_view records) {
  while (spool.tail.size() + records.size() >= block_bytes_) {
    const std::size_t fitting = block_bytes_ - spool.tail.size();
    spool.tail += records.substr(0, fitting);
    records.remove_prefix(fitting);
    if (free_blocks_.empty()) free_blocks_.push_back(scratch_.reserve(block_bytes_));
    scratch_.write(spool.blocks.emplace_back(free_blocks_.back()), spool.tail.data(), block_bytes_);
    free_blocks_.pop_back();
    spool.tail.clear();
  }
  spool.tail += records;
}

void CopcOctree::drain(const Spool& spool, const std::function<void(std::string_view records)>& use) {
  std::string block(spool.blocks.empty() ? 0 : block_bytes_, 0);
  for (const std::size_t offset : spool.blocks) {
    scratch_.read(offset, block.data(), block_bytes_);
    free_blocks_.push_back(offset);
    use(block);
  }
  use(spool.tail);
}

void CopcOctree::build(const Bounds& bounds, const std::function<void(std::string records)>& take) {
  // Some readers take the cube from the header's bounds, and not from COPC's record.
  half_size_ = std::max(bounds.sizes().maxCoeff(), grid_.scale.cwiseAbs().maxCoeff()) / 2;
  center_ = bounds.min().array() + half_size_;
  build_node({}, std::move(all_), take);
}

void CopcOctree::build_node(const Key& key, Spool spool, const std::function<void(std::string records)>& take) {
  constexpr std::size_t kMostInLeaf = 100'000;
  constexpr int kDeepestLevel = 24;  // Only copies of one point get this far.
  const bool is_leaf = (spool.blocks.size() * block_bytes_ + spool.tail.size()) / record_bytes_ <= kMostInLeaf ||
                       key[0] == kDeepestLevel;
  const double size = std::ldexp(2 * half_size_, -key[0]);
  const Vector3 corner = center_.array() - half_size_ + size * Eigen::Array3d(key[1], key[2], key[3]);
  std::vector<bool> is_taken(is_leaf ? 0 : kCellsAcross * kCellsAcross * kCellsAcross);
  std::string own;
  std::array<Spool, 8> children;
  drain(std::exchange(spool, {}), [&](std::string_view records) {
    if (is_leaf) own += records;
    for (std::size_t at = 0; at < records.size() && !is_leaf; at += record_bytes_) {
      const auto steps = value_at<std::array<std::int32_t, 3>>(records, at);
      std::size_t cell = 0, child = 0;
      for (int axis = 0; axis < 3; ++axis) {
        const double share = (steps[axis] * grid_.scale[axis] + grid_.offset[axis] - corner[axis]) / size;
        const int index = std::clamp(static_cast<int>(share * kCellsAcross), 0, kCellsAcross - 1);
        cell = cell * kCellsAcross + index;
        child |= static_cast<std::size_t>(index / (kCellsAcross / 2)) << axis;
      }
      if (is_taken[cell]) {
        append(children[child], records.substr(at, record_bytes_));
      } else {
        own += records.substr(at, record_bytes_);
        is_taken[cell] = true;
      }
    }
  });
  keys_.push_back(key);
  take(std::move(own));
  for (int child = 0; child < 8; ++child) {
    if (!children[child].blocks.empty() || !children[child].tail.empty())
      build_node({key[0] + 1, 2 * key[1] + child % 2, 2 * key[2] + child / 2 % 2, 2 * key[3] + child / 4},
                 std::move(children[child]), take);
  }
}

std::string CopcOctree::hierarchy(const std::vector<LazChunk>& chunks) const {
  std::string page;
  for (std::size_t i = 0; i < keys_.size(); ++i) {
    put(page, keys_[i]);
    put(page, std::uint64_t{chunks[i].offset});
    put(page, static_cast<std::int32_t>(chunks[i].bytes));
    put(page, static_cast<std::int32_t>(chunks[i].points));
  }
  return page;
}

std::string CopcOctree::info(std::size_t hierarchy_offset) const {
  constexpr std::size_t kInfoBytes = 160;
  std::string bytes;
  put(bytes, std::array{center_.x(), center_.y(), center_.z(), half_size_, 2 * half_size_ / kCellsAcross});
  put(bytes, std::array<std::uint64_t, 2>{hierarchy_offset, keys_.size() * kEntryBytes});
  put(bytes, std::array{first_time_, last_time_});
  bytes.resize(kInfoBytes);
  return bytes;
}

}  // namespace vestige::io
