#include <opencv2/calib3d.hpp>

#include "host/base/file.h"
#include "host/geometry/lens_model.h"
#include "host/io/rig/view_files.h"
#include "tests/support/expect_error.h"
#include "tests/support/real_data.h"
#include "tests/support/temporary_folder.h"
#include "vestige/rig.h"

namespace vestige {
namespace {

using test::RealData;

TEST(RigFile, OpenCvReadsItAndProjectsAsWeDo) {
  const test::TemporaryFolder folder;
  const Lens lens{176, 144, {128, 129}, {87.5, 70}, {-0.3, 0.1, 1e-3, -2e-9, 0.02}};
  const Pose pose = Eigen::Translation3d(0.1, -0.02, 1e-7) * Eigen::AngleAxisd(0.2, Vector3(1, 2, 3).normalized());
  write_rig(folder / "rig.yaml", {{{"1", CameraKind::thermal, lens},
                                   {"tof", CameraKind::depth, lens, pose, {true, 1e-3, {0.01, -0.002}, 1, 5}}}});
  const RigCamera ours = read_rig(folder / "rig.yaml").cameras.at(1);
  EXPECT_TRUE(ours.camera_from_rig.isApprox(pose, 1e-10) && ours.range.is_along_ray &&
              ours.range.farthest_fitted_m == 5);

  const cv::FileStorage storage((folder / "rig.yaml").string(), cv::FileStorage::READ);
  EXPECT_EQ(storage["cameras"][0]["name"].string(), "1");
  const cv::FileNode camera = storage["cameras"][1];
  EXPECT_EQ(static_cast<int>(camera["image_height"]), 144);
  EXPECT_EQ(camera["depth"]["correction_m"][1].real(), -0.002);
  const cv::Mat motion = camera["camera_from_rig"].mat();
  std::vector<cv::Point2d> pixels;
  cv::projectPoints(std::vector{cv::Point3d(0.5, -0.7, 2)}, motion(cv::Rect(0, 0, 3, 3)), motion(cv::Rect(3, 0, 1, 3)),
                    camera["camera_matrix"].mat(), camera["distortion_coefficients"].mat(), pixels);
  const Vector3 in_camera_m = pose * Vector3(0.5, -0.7, 2);
  EXPECT_LT((geometry::pixel_of(ours.lens, in_camera_m) - Vector2(pixels[0].x, pixels[0].y)).norm(), 1e-7);
  EXPECT_LT(
      (geometry::ray_of(lens, {pixels[0].x, pixels[0].y}, 2).value_or(Vector2::Zero()) - in_camera_m.hnormalized())
          .norm(),
      1e-7);
}

TEST(ViewFiles, ViewsAreMatchedByTheNumbersThatChange) {
  using Views = std::vector<std::vector<std::size_t>>;
  std::vector<std::string> warnings;
  EXPECT_EQ(io::match_views({{"left01", "left03"}, {"right3", "right4"}}, warnings), (Views{{0, 1}, {1, 2}}));
  EXPECT_EQ(io::match_views({{"07_cam0", "08_cam0"}, {"08_cam1", "09_cam1"}}, warnings), (Views{{0, 1}, {1, 2}}));
  EXPECT_TRUE(warnings.empty());
  EXPECT_EQ(io::match_views({{"DSC_51", "DSC_52"}, {"IR_7", "IR_9"}}, warnings), (Views{{0, 1}, {0, 1}}));
  EXPECT_EQ(warnings.size(), 1U);
}

TEST_F(RealData, ADamagedRadiometricJpegIsReadOrRefused) {
  test::TemporaryFolder folder;
  for (const char* name : {"ax8.jpg", "FLIR_E40.jpg"}) {
    const std::string good(MappedFile(data("map/radiometric") / name).bytes());
    const std::size_t start = good.find(std::string("FFF\0", 4));
    EXPECT_ERROR(read_thermal(folder.write(name, good.substr(0, start + 3000))), InputError, "cut off");
    for (std::size_t i = start - 12; i < start + 400; ++i) {
      std::string bytes = good;
      bytes[i] = static_cast<char>(~bytes[i]);
      try {
        const ThermalImage image = read_thermal(folder.write(name, bytes));
        EXPECT_EQ(std::ssize(image.temperatures_c), image.width * image.height);
      } catch (const InputError& error) {
        EXPECT_THAT(error.what(), testing::HasSubstr(name));
      }
    }
  }
}

}  // namespace
}  // namespace vestige
