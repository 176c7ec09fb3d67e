// What all commands share. Each has one file that parses, calls and prints.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "vestige/survey.h"

namespace vestige::app {

enum ExitCode { kDone = 0, kIncomplete = 1, kBadUsage = 2 };

/// The flags that every command takes.
struct CommonFlags {
  bool json = false;
  bool quiet = false;
  DeviceChoice device = DeviceChoice::automatic;
  int threads = 0;
  std::uint64_t seed = 0;
};

/// A required argument. `names` is "FILE" for a positional one, or as in "-o,--output".
struct Argument {
  std::string names;
  std::string kind;
  std::string help;
};

/// Commands describe themselves as data, so that only main.cpp pays for compiling CLI11.
struct Command {
  std::string name;
  std::string summary;
  std::string example;
  std::vector<Argument> arguments;
  std::function<ExitCode(const std::vector<std::string>& values, const CommonFlags& flags)> run;
};

Command survey_command();
Command demo_command();
Command doctor_command();

/// With progress on standard error, where that is a terminal.
SurveyOptions survey_options(const CommonFlags& flags);

ExitCode print_report(const SurveyReport& report, const std::filesystem::path& folder, const CommonFlags& flags);

}  // namespace vestige::app
