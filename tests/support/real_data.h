#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>

namespace vestige::test {

/// Tests on real data. Without it they are skipped, except under CI=true, where they fail.
class RealData : public testing::Test {
 protected:
  void SetUp() override {
    if (std::filesystem::is_directory(VESTIGE_DATA_DIR)) return;
    const char* ci = std::getenv("CI");
    ASSERT_FALSE(ci != nullptr && std::string(ci) == "true") << "CI needs the real data in " << VESTIGE_DATA_DIR;
    GTEST_SKIP() << "the real data is absent: " << VESTIGE_DATA_DIR;
  }

  static std::filesystem::path data(const std::string& name) { return std::filesystem::path(VESTIGE_DATA_DIR) / name; }
};

}  // namespace vestige::test
