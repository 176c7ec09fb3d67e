#pragma once

#include <fstream>

#include "host/base/temporary_folder.h"

namespace vestige::test {

class TemporaryFolder : public vestige::TemporaryFolder {
 public:
  std::filesystem::path write(const std::string& name, std::string_view bytes) {
    std::filesystem::create_directories((path() / name).parent_path());
    std::ofstream(path() / name, std::ios::binary) << bytes;
    return path() / name;
  }
};

}  // namespace vestige::test
