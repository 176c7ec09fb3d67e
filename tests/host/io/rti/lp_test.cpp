#include "host/io/rti/lp.h"

#include "tests/support/expect_error.h"
#include "tests/support/real_data.h"
#include "tests/support/temporary_folder.h"

namespace vestige::io {
namespace {

using test::RealData;

class Lp : public testing::Test {
 protected:
  void SetUp() override {
    for (const char* name : {"photo 2.jpg", "photo 10.JPG"}) folder_.write(name, "");
  }

  LightFile read(const std::string& text) { return read_lp(folder_.write("lights.lp", text)); }

  void expect_both_lights(const std::string& text) {
    const LightFile lights = read(text);
    ASSERT_EQ(lights.photos.size(), 2) << text;
    EXPECT_EQ(lights.photos[0].file, folder_ / "photo 2.jpg") << text;
    EXPECT_EQ(lights.photos[1].file, folder_ / "photo 10.JPG") << text;
    EXPECT_TRUE(lights.photos[0].light.isApprox(Vector3(0.6, 0, 0.8))) << text;
    EXPECT_TRUE(lights.photos[1].light.isApprox(Vector3(0, -0.6, 0.8))) << text;
  }

  test::TemporaryFolder folder_;
};

TEST_F(Lp, ReadsEveryDialectAlike) {
  const std::string plain = "2\nphoto 2.jpg 0.6 0 0.8\nphoto 10.JPG 0 -0.6 0.8\n";
  expect_both_lights(plain);
  expect_both_lights(
      "\xef\xbb\xbf"
      "2  \r\n\r\nphoto 2.jpg\t0,6 0 0,8 \r\nphoto 10.jpg\t0 -0,6 0,8\r\n\r\n");
  expect_both_lights("2\rC:\\Users\\Jos\xe9 B\\jpeg-exports\\PHOTO 2.JPG 3 0 4\r../elsewhere/photo 10.jpg 0 -3 4");
  expect_both_lights("0.6 0 0.8\n0 -0.6 0.8\n");
  expect_both_lights("Dome 3\nname,x,y,z\n\"photo 2.jpg\",0.6,0,0.8\nphoto 10.jpg,0,-6e-1,+0.8\n");
  expect_both_lights("2;;;\nphoto 2.jpg;0,6;0;0,8\nphoto 10.jpg;0;-0,6;0,8\n");
  std::string utf16 = "\xff\xfe";
  for (const char c : plain) utf16 += {c, 0};
  expect_both_lights(utf16);
}

TEST_F(Lp, OneMissingPhotoIsAWarningAndTwoAreAnError) {
  const LightFile lights = read("2\nphoto 2.jpg 0 0 1\ngone.jpg 0 1 1\n");
  EXPECT_EQ(lights.photos.size(), 1);
  EXPECT_THAT(lights.warnings,
              testing::ElementsAre(testing::HasSubstr("lights.lp:3: the photo 'gone.jpg' is missing")));
  EXPECT_ERROR(read("photo 2.jpg 0 0 1\ngone.jpg 0 1 1\nlost.jpg 1 0 1\n"), InputError,
               "lights.lp:2: the photo 'gone.jpg'");
}

TEST_F(Lp, BadRowsGetTheirLine) {
  EXPECT_ERROR(read("2\nphoto 2.jpg 0 0 1\nphoto 10.jpg 0 1\n"), InputError, "lights.lp:3:");
  EXPECT_ERROR(read("2\nphoto 2.jpg 0 x 1\nphoto 10.jpg 0 1 1\n"), InputError, "lights.lp:2:");
  EXPECT_ERROR(read("1\nphoto 2.jpg 0 0 0\n"), InputError, "lights.lp:2: the light has no direction");
  EXPECT_ERROR(read("photo 2.jpg 0 0 1\nphoto 2.jpg 0 1 1\n"), InputError, "already has a light in line 1");
  EXPECT_ERROR(read("0 0 1\n"), InputError, "the folder has 2 photos");
  EXPECT_ERROR(read(""), InputError, "has no rows");
}

TEST_F(RealData, LightFilesFindTheirPhotos) {
  EXPECT_EQ(read_lp(data("rti/icon")).photos.size(), 72);
  EXPECT_EQ(read_lp(data("rti/lion")).photos.size(), 240);
}

}  // namespace
}  // namespace vestige::io
