// The expected values are worked out from the PTX ISA's definitions.
#include <gmock/gmock.h>

#include <bit>
#include <cstring>

#include "tests/ptx/grid.h"
#include "tests/support/expect_error.h"

namespace ptx {
namespace {

class Interpreter : public testing::Test {
 protected:
  /// Each thread starts with its number in %r0 and the address of its word in %rd0, and stores %r1 there at the end.
  std::vector<std::uint32_t> run(const std::string& body, unsigned threads = 1, bool is_pinned = false) {
    const Kernel kernel = parse_kernel(R"(.extern .shared .align 16 .b8 dynamic[];
      .visible .entry test(.param .u64 words) .maxntid 64, 1, 1 {
        .reg .pred %p<3>; .reg .b32 %r<4>; .reg .b64 %rd<3>; .reg .b16 %rs<2>;
        ld.param.u64 %rd1, [words];  mov.u32 %r0, %tid.x;  mad.wide.u32 %rd0, %r0, 4, %rd1;  // No more; {
      )" + body + "st.global.u32 [%rd0], %r1; ret; }",
                                       "test");
    std::vector<std::uint32_t> words(threads);
    void* pointer = memory_.allocate(4 * words.size(), is_pinned);
    Launch launch{.threads = threads, .dynamic_shared_bytes = 256, .parameters = std::vector<std::byte>(8)};
    std::memcpy(launch.parameters.data(), static_cast<const void*>(&pointer), sizeof pointer);
    run_grid(kernel, launch, memory_, counts_ = {});
    std::memcpy(words.data(), memory_.bytes_at(pointer, 4), 4 * words.size());
    return words;
  }

  Memory memory_;
  KernelCounts counts_;
};

TEST_F(Interpreter, ComputesTheEdgeCasesOfTheManual) {
  const std::vector<std::pair<const char*, std::uint32_t>> cases = {
      {"shl.b32 %r1, 1, 32;", 0},
      {"shr.s32 %r1, -8, 40;", 0xffffffff},
      {"shr.u32 %r1, -8, 32;", 0},
      {"div.s32 %r1, -7, 2;", -3},
      {"rem.s32 %r1, -7, 2;", -1},
      {"mul.hi.s32 %r1, -2, 0x7fffffff;", 0xffffffff},
      {"mul.wide.s32 %rd2, -1, 2; mov.b64 {%r2, %r1}, %rd2;", 0xffffffff},
      {"mov.u64 %rd2, 0x80000000; cvt.s64.s32 %rd2, %rd2; mov.b64 {_, %r1}, %rd2;", 0xffffffff},
      {"add.s16 %rs0, 0x7fff, 1; cvt.u32.u16 %r1, %rs0;", 0x8000},
      {"bfi.b32 %r1, 0xff, 0x11111111, 28, 8;", 0xf1111111},
      {"bfe.u32 %r1, 0x12345678, 8, 12;", 0x456},
      {"brev.b32 %r1, 6;", 0x60000000},
      {"prmt.b32 %r1, 0x33221180, 0x77665544, 0x8741;", 0xff774411},
      {"min.f32 %r1, 0f7FC00000, 0f3F800000;", 0x3f800000},
      {"max.f32 %r1, 0f3F800000, 0f7FC00000;", 0x3f800000},
      {"setp.ne.f32 %p0, 0f7FC00000, 0f00000000; selp.u32 %r1, 1, 2, %p0;", 2},
      {"setp.geu.f32 %p0, 0f7FC00000, 0f00000000; selp.u32 %r1, 1, 2, %p0;", 1},
      {"cvt.rzi.s32.f32 %r1, 0f7FC00000;", 0},
      {"cvt.rzi.s32.f32 %r1, 0f4F000000;", 0x7fffffff},
      {"cvt.rni.f32.f32 %r1, 0f40200000;", 0x40000000},
      {"copysign.f32 %r1, 0fBF800000, 0f40000000;", 0xc0000000},
      {"fma.rn.f32 %r1, 0f3F800001, 0f3F800001, 0fBF800002;", 0x28800000},
      {"fma.rm.f32 %r1, 0f0D800000, 0fBF800000, 0f3F800000;", 0x3f7fffff},
      {"st.shared.u32 [dynamic+4], 0x80; ld.shared.s8 %r1, [dynamic+4];", 0xffffff80},
      {"mov.u32 %r1, 1; { .reg .b32 %r1; mov.u32 %r1, 2; }", 1}};
  for (const auto& [body, expected] : cases) EXPECT_EQ(run(body)[0], expected) << body;
}

TEST_F(Interpreter, ShufflesWithinSegments) {
  const auto down = run("shfl.sync.down.b32 %r1|%p0, %r0, 2, 0x181f, -1; @!%p0 mov.u32 %r1, 99;", 32);
  for (std::uint32_t lane = 0; lane < 32; ++lane) EXPECT_EQ(down[lane], lane % 8 < 6 ? lane + 2 : 99);
  EXPECT_THAT(run("shfl.sync.up.b32 %r1, %r0, 2, 0, 15;", 4), testing::ElementsAre(0, 1, 0, 1));
  EXPECT_THAT(run("setp.ne.u32 %p0, %r0, 1; vote.sync.ballot.b32 %r1, %p0, -1;", 3), testing::Each(5));
}

TEST_F(Interpreter, LanesPartAndJoinAgain) {
  const auto sums = run(R"(mov.u32 %r1, 0; mov.u32 %r2, %r0;
    $again: add.u32 %r1, %r1, %r2; sub.u32 %r2, %r2, 1; setp.gt.s32 %p0, %r2, 0; @%p0 bra $again;)",
                        32);
  for (std::uint32_t lane = 0; lane < 32; ++lane) EXPECT_EQ(sums[lane], lane * (lane + 1) / 2);
  // Seven instructions with all lanes; and four in each round, of which lane n makes n, and lane 0 one.
  EXPECT_EQ(counts_.warp_instructions, 7 + 4 * 31);
  EXPECT_EQ(counts_.lane_instructions, 7 * 32 + 4 * (1 + 31 * 32 / 2));
}

TEST_F(Interpreter, WarpsMeetOnlyAtBarriers) {
  const std::string write = "shl.b32 %r2, %r0, 2; st.shared.u32 [%r2], %r0; xor.b32 %r2, %r2, 128;";
  EXPECT_EQ(run(write + "bar.sync 0; ld.shared.u32 %r1, [%r2];", 64)[1], 33U);
  EXPECT_EQ(run(write + "ld.shared.u32 %r1, [%r2];", 64)[1], 0xffffffff);
  EXPECT_THAT(run("setp.eq.u32 %p0, %r0, 40; bar.red.or.pred %p1, 0, %p0; selp.u32 %r1, 1, 0, %p1;", 64),
              testing::Each(1));
}

TEST_F(Interpreter, CountsSectors) {
  run("ld.global.u32 %r1, [%rd1]; ld.global.u32 %r1, [%rd0];", 64, true);
  EXPECT_EQ(counts_.requests, 2U * 3);
  EXPECT_EQ(counts_.sectors, 2U * (1 + 4 + 4));
  EXPECT_EQ(counts_.pinned_sectors_read, 2U * (1 + 4));
  EXPECT_EQ(counts_.pinned_sectors_needed, 8U);
}

TEST_F(Interpreter, RefusesWhatItDoesNotKnowEvenIfItIsNeverReached) {
  for (const char* body : {"sin.approx.f32 %r1, %r0;", "add.sat.s32 %r1, %r0, 1;", "ld.local.u32 %r1, [%rd0];",
                           "mov.u32 %r1, %clock;", "add.s32 %r1, %rd0, 1;", "add.s32 %r1, %r0;", "bar.sync 1;",
                           "atom.global.inc.u32 %r1, [%rd0], 1;", ".local .b8 stack[8];", "bra $nowhere;"})
    EXPECT_ERROR(run(std::string("ret;") + body), Fault, "unknown");
}

TEST_F(Interpreter, FailsWhatAGpuWouldNotForgive) {
  EXPECT_ERROR(run("ld.global.u32 %r1, [%rd0+4];"), Fault, "out of bounds");
  EXPECT_ERROR(run("ld.global.u32 %r1, [%rd0+-4];"), Fault, "out of bounds");
  EXPECT_ERROR(run("st.shared.u32 [dynamic+256], 0;"), Fault, "out of bounds");
  EXPECT_ERROR(run("ld.shared.v2.u32 {%r1, %r2}, [dynamic+4];"), Fault, "misaligned");
  EXPECT_ERROR(run("bar.warp.sync 1;", 2), Fault, "not in its own mask");
  EXPECT_ERROR(run("setp.eq.u32 %p0, %r0, 0; @%p0 bra $on; bar.warp.sync 3; $on: bar.sync 0;", 2), Fault,
               "not all lanes");
}

}  // namespace
}  // namespace ptx
