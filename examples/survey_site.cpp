// Surveys a site from a program: survey_site SITE.yaml OUTPUT_FOLDER
#include <iostream>

#include "vestige/error.h"
#include "vestige/survey.h"

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "Usage: survey_site SITE.yaml OUTPUT_FOLDER\n";
    return 2;
  }
  try {
    const vestige::SurveyReport report = vestige::run_survey(argv[1], argv[2]);
    for (const vestige::TargetReport& target : report.targets)
      std::cout << target.name << ": " << target.photos << " photos\n";
    for (const std::string& shortfall : report.shortfalls()) std::cerr << shortfall << '\n';
    return report.shortfalls().empty() ? 0 : 1;
  } catch (const vestige::Error& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
