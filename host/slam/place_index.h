// Which keyframes look like a frame. It needs no vocabulary: slices of a descriptor are its words.
#pragma once

#include "host/slam/frame.h"

namespace vestige::slam {

class PlaceIndex {
 public:
  PlaceIndex();

  void add(int keyframe, const Frame& frame);

  /// For each keyframe that was added, about how many of the frame's features it has too, and few others have.
  [[nodiscard]] std::vector<float> votes(const Frame& frame) const;

 private:
  /// Other bits of the descriptor tell a true match from one that shares a word by chance.
  struct Entry {
    std::int32_t keyframe;
    std::array<std::uint32_t, 2> signature;
  };

  /// Its entries lie side by side in `entries_`, with room up to the next power of two.
  struct Bucket {
    std::uint32_t first = 0, size = 0;
  };

  std::vector<Bucket> buckets_;
  std::vector<Entry> entries_;
  std::size_t keyframes_ = 0;
};

}  // namespace vestige::slam
