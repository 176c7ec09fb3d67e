#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>

namespace vestige::test {

/// Tests on real data. Without it they are skipped, except under CI=true, where they fail.
class RealData : public testing::Test {
 protected:
  /// ctest sets it. As a macro it would keep the compiler cache from serving another checkout.
  static std::filesystem::path data_folder() {
    const char* name = std::getenv("VESTIGE_DATA_DIR");
    return name != nullptr ? name : "../shared/data";
  }

  void SetUp() override {
    if (std::filesystem::is_directory(data_folder())) return;
    const char* ci = std::getenv("CI");
    ASSERT_FALSE(ci != nullptr && std::string(ci) == "true") << "CI needs the real data in " << data_folder();
    GTEST_SKIP() << "the real data is absent: " << data_folder();
  }

  static std::filesystem::path data(const std::string& name) { return data_folder() / name; }
};

}  // namespace vestige::test
