#include <algorithm>
#include <bit>

#include "tests/ptx/operations.h"

namespace ptx {
namespace {

using std::int32_t, std::uint32_t, std::uint64_t;

template <class Visit>
void each_lane(LaneMask lanes, Visit visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(std::countr_zero(lanes));
}

enum class Shuffle { up, down, butterfly, index };

/// The operands are: result, perhaps whether the source lane was in range, value, lane, segment and clamp, members.
template <Shuffle kMode, bool kTellsRange>
void shuffle(Register* registers, const Operands& operands, LaneMask lanes) {
  constexpr uint32_t kUndefined = 0xffc0dead;  // A NaN as a float, and a wild index.
  const int* inputs = &operands[kTellsRange ? 2 : 1];
  const auto values = registers[inputs[0]].narrow;
  each_lane(lanes, [&](int lane) {
    const int given = static_cast<int>(registers[inputs[1]].narrow[lane] & 31);
    const int clamp = static_cast<int>(registers[inputs[2]].narrow[lane] & 31);
    const int segment = static_cast<int>(registers[inputs[2]].narrow[lane] >> 8 & 31);
    const int bound = (lane & segment) | (clamp & ~segment);
    const std::array sources = {lane - given, lane + given, lane ^ given, (lane & segment) | (given & ~segment)};
    const int wanted = sources[static_cast<int>(kMode)];
    const bool is_in_range = kMode == Shuffle::up ? wanted >= bound : wanted <= bound;
    const int source = is_in_range ? wanted : lane;
    registers[operands[0]].narrow[lane] = (lanes >> source & 1) != 0 ? values[source] : kUndefined;
    if (kTellsRange) registers[operands[1]].narrow[lane] = is_in_range ? 1 : 0;
  });
}

template <Shuffle kMode>
void add_shuffle(Operations& all, const std::string& form) {
  all.emplace(form, Operation{shuffle<kMode, false>, "nnnnn"});
  all.emplace(form, Operation{shuffle<kMode, true>, "nnnnnn"});
}

enum class Vote { all, any, ballot };

template <Vote kMode>
void vote(Register* registers, const Operands& operands, LaneMask lanes) {
  LaneMask ayes = 0;
  each_lane(lanes, [&](int lane) { ayes |= registers[operands[1]].narrow[lane] << lane; });
  each_lane(lanes, [&](int lane) {
    const LaneMask voters = registers[operands[2]].narrow[lane] & lanes;
    const std::array<uint32_t, 3> results = {(ayes & voters) == voters, (ayes & voters) != 0, ayes & voters};
    registers[operands[0]].narrow[lane] = results[static_cast<int>(kMode)];
  });
}

void add_over_members(Register* registers, const Operands& operands, LaneMask lanes) {
  const auto values = registers[operands[1]].narrow;
  each_lane(lanes, [&](int lane) {
    uint32_t sum = 0;
    each_lane(registers[operands[2]].narrow[lane] & lanes, [&](int member) { sum += values[member]; });
    registers[operands[0]].narrow[lane] = sum;
  });
}

Operations make_warp_operations() {
  Operations all = {{"vote.sync.all.pred", {vote<Vote::all>, "nnn"}},
                    {"vote.sync.any.pred", {vote<Vote::any>, "nnn"}},
                    {"vote.sync.ballot.b32", {vote<Vote::ballot>, "nnn"}},
                    {"vote.ballot.sync.b32", {vote<Vote::ballot>, "nnn"}},  // As CUB spells it.
                    {"redux.sync.add.s32", {add_over_members, "nnn"}},
                    {"redux.sync.add.u32", {add_over_members, "nnn"}},
                    {"bar.warp.sync", {[](Register*, const Operands&, LaneMask) {}, "n"}}};
  add_shuffle<Shuffle::up>(all, "shfl.sync.up.b32");
  add_shuffle<Shuffle::down>(all, "shfl.sync.down.b32");
  add_shuffle<Shuffle::butterfly>(all, "shfl.sync.bfly.b32");
  add_shuffle<Shuffle::index>(all, "shfl.sync.idx.b32");
  return all;
}

template <class T>
uint64_t least(uint64_t old, uint64_t given) {
  return std::min(static_cast<T>(old), static_cast<T>(given));
}

template <class T>
uint64_t greatest(uint64_t old, uint64_t given) {
  return std::max(static_cast<T>(old), static_cast<T>(given));
}

uint64_t sum(uint64_t old, uint64_t given) { return old + given; }
uint64_t replaced(uint64_t /*old*/, uint64_t given) { return given; }
uint64_t either(uint64_t old, uint64_t given) { return old | given; }

}  // namespace

const Operations& warp_operations() {
  static const Operations all = make_warp_operations();
  return all;
}

const std::map<std::string, AtomicUpdate, std::less<>>& atomic_updates() {
  static const std::map<std::string, AtomicUpdate, std::less<>> all = {{"add.s32", sum},
                                                                       {"add.u32", sum},
                                                                       {"add.u64", sum},
                                                                       {"cas.b32", replaced},
                                                                       {"cas.b64", replaced},
                                                                       {"or.b32", either},
                                                                       {"or.b64", either},
                                                                       {"min.s32", least<int32_t>},
                                                                       {"min.u32", least<uint32_t>},
                                                                       {"min.u64", least<uint64_t>},
                                                                       {"max.s32", greatest<int32_t>},
                                                                       {"max.u32", greatest<uint32_t>},
                                                                       {"max.u64", greatest<uint64_t>}};
  return all;
}

}  // namespace ptx
