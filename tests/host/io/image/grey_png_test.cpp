#include "host/io/image/grey_png.h"

#include <gtest/gtest.h>

#include "host/io/image/png.h"
#include "tests/support/png_chunks.h"
#include "tests/support/random.h"

namespace vestige::io {
namespace {

TEST(GreyPng, GivesWhatLibpngGivesUnderEveryFilter) {
  test::Random random(1);
  for (const auto& [width, height, bits] : {std::array{1, 1, 8}, {37, 50, 8}, {3, 16, 16}, {70, 33, 16}}) {
    std::string rows;
    for (int y = 0; y < height; ++y) {
      rows += static_cast<char>(random.integer(0, 4));
      for (int i = 0; i < width * bits / 8; ++i) rows += static_cast<char>(random.integer(0, y % 2 == 0 ? 255 : 2));
    }
    const std::string file = test::grey_png_of(width, height, static_cast<char>(bits), rows);
    const Image expected = read_all_rows(*open_png("a.png", MappedFile::holding(file)));
    const GreyPixels pixels = decode_grey_png(file).value_or(GreyPixels{});
    ASSERT_EQ(pixels.shape, expected.shape);
    for (std::size_t i = 0; i < pixels.bytes.size(); ++i)
      ASSERT_EQ(pixels.bytes[i], bits == 8 ? expected.bytes[3 * i] : expected.bytes[i / 2 * 6 + 1 - i % 2]) << i;
  }
}

TEST(GreyPng, LeavesAllElseToTheGeneralReader) {
  using namespace std::string_literals;
  const std::string file = test::grey_png_of(2, 2, 8, "\0ab\1cd"s);
  EXPECT_TRUE(decode_grey_png(file));
  for (std::size_t i = 0; i < file.size(); ++i) {
    EXPECT_FALSE(decode_grey_png(file.substr(0, i))) << i;
    EXPECT_FALSE(decode_grey_png(std::string(file).replace(i, 1, 1, static_cast<char>(file[i] ^ 4)))) << i;
  }
  for (const std::string& other : {test::grey_png_of(2, 2, 8, "\0ab\5cd"s), test::grey_png_of(2, 3, 8, "\0ab\1cd"s),
                                   test::grey_png_of(2, 1, 8, "\0ab\1cd"s), test::grey_png_of(4, 2, 4, "\0ab\1cd"s),
                                   std::string(file).insert(33, test::png_chunk("eXIf")), encode_png(Image({2, 2, 8}))})
    EXPECT_FALSE(decode_grey_png(other));
}

}  // namespace
}  // namespace vestige::io
