// The octree of a cloud-optimised point cloud (COPC 1.0). Each node holds an even sample of what its parents left.
#pragma once

#include "host/base/scratch.h"
#include "host/io/cloud/las_format.h"
#include "host/io/cloud/laz.h"

namespace vestige::io {

/// The records wait in a scratch file, so its memory does not grow with the cloud.
class CopcOctree {
 public:
  using Key = std::array<std::int32_t, 4>;  ///< The level, then x, y and z.

  CopcOctree(const Path& scratch_folder, std::size_t record_bytes, LasGrid grid);

  void add(std::string_view records);

  /// Hands `take` the records of each node, parents first. `bounds` holds all points.
  void build(const Bounds& bounds, const std::function<void(std::string records)>& take);

  /// The bodies of COPC's two records. `chunks` are those of the nodes, in the same order.
  [[nodiscard]] std::string hierarchy(const std::vector<LazChunk>& chunks) const;
  [[nodiscard]] std::string info(std::size_t hierarchy_offset) const;

 private:
  /// Records in the order of their arrival.
  struct Spool {
    std::vector<std::size_t> blocks;  // Where the full ones lie.
    std::string tail;
  };

  void append(Spool& spool, std::string_view records);
  void drain(const Spool& spool, const std::function<void(std::string_view records)>& use);
  void build_node(const Key& key, Spool spool, const std::function<void(std::string records)>& take);

  Scratch scratch_;
  std::size_t record_bytes_, block_bytes_;
  LasGrid grid_;
  std::vector<std::size_t> free_blocks_;
  Spool all_;
  Vector3 center_ = Vector3::Zero();
  double half_size_ = 0;
  double first_time_ = INFINITY, last_time_ = -INFINITY;
  std::vector<Key> keys_;
};

}  // namespace vestige::io
