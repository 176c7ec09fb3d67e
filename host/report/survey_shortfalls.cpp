#include "host/base/text.h"
#include "vestige/survey.h"

namespace vestige {

std::vector<std::string> SurveyReport::shortfalls() const {
  std::vector<std::string> sentences;
  for (const ScanReport& scan : scans) {
    if (!scan.world_from_scan)
      sentences.push_back("scan " + in_quotes(scan.file) +
                          " fits none of the placed scans, and is left out of the map: " + scan.reason);
  }
  for (const std::string& failure : registration_failures) sentences.push_back("the registration failed: " + failure);
  for (const TargetReport& target : targets) {
    if (target.status == TargetStatus::done) continue;
    sentences.push_back("target " + in_quotes(target.name) +
                        (target.status == TargetStatus::failed ? " was not reached: " : " is only partly done: ") +
                        target.reason);
  }
  return sentences;
}

}  // namespace vestige
