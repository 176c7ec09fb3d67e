// Fits a folder of photos, and reads one pixel under raking light. Usage: relight_photos FOLDER OUT.ptm
#include <cstdio>

#include "vestige/error.h"
#include "vestige/rti.h"

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  try {
    const vestige::RtiFitReport report = vestige::fit_rti(argv[1], argv[2]);
    for (const std::string& warning : report.warnings) std::printf("%s\n", warning.c_str());
    const vestige::Image picture = vestige::relight(vestige::read_relightable(argv[2]), {-0.9, 0, 0.3});
    std::printf("red in the middle: %d\n", *picture.pixel(report.width / 2, report.height / 2));
    return 0;
  } catch (const vestige::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
