#include "host/flight/readiness.h"

namespace vestige::flight {

std::string lack_of_link(const Telemetry& telemetry) {
  if (telemetry.link_age_s <= kLinkTimeoutS) return "";
  return "no heartbeat of its autopilot arrives" + (telemetry.remark.empty() ? "" : ": " + telemetry.remark);
}

Readiness readiness_of(const Navigator& navigator, const std::optional<std::vector<Finding>>& findings,
                       bool ignores_errors) {
  const Telemetry& telemetry = navigator.telemetry();
  Readiness readiness{lack_of_link(telemetry)};
  if (!readiness.lack.empty()) return readiness;
  if (!findings) return {"its settings are being read"};
  for (const Finding& finding : *findings) {
    if (finding.severity == Finding::Severity::warning || ignores_errors) {
      readiness.warnings.push_back(finding.text);
      continue;
    }
    readiness.lack += (readiness.lack.empty() ? "" : ". Also, ") + finding.text;
    readiness.is_hopeless = readiness.is_hopeless || finding.severity == Finding::Severity::error;
  }
  if (readiness.lack.empty()) readiness.lack = navigator.doubt();
  if (readiness.lack.empty() && telemetry.pose_age_s > kPoseTimeoutS)
    readiness.lack = telemetry.remark.empty() ? "its autopilot sends no local position" : telemetry.remark;
  return readiness;
}

}  // namespace vestige::flight
