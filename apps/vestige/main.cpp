#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <nlohmann/json.hpp>

#include "apps/vestige/command.h"
#include "vestige/error.h"
#include "vestige/version.h"

namespace vestige::app {
namespace {

void add_common_flags(CLI::App& app, CommonFlags& flags) {
  const auto set_device = [&flags](const std::string& name) {
    flags.device = name == "cpu" ? DeviceChoice::cpu : (name == "cuda" ? DeviceChoice::cuda : DeviceChoice::automatic);
  };
  app.add_flag("--json", flags.json, "Print one JSON object on standard output");
  app.add_option_function<std::string>("--device", set_device, "Where the kernels run (default: auto)")
      ->check(CLI::IsMember({"auto", "cpu", "cuda"}));
  app.add_option("--threads", flags.threads, "CPU threads (default 0: all cores)")->check(CLI::Range(0, 4096));
  app.add_option("--seed", flags.seed, "Seed of all random choices (default: 0)");
  app.add_flag("-q,--quiet", flags.quiet, "Print only errors");
}

int fail(ExitCode code, const std::string& message, const CommonFlags& flags) {
  fmt::print(stderr, "vestige: {}\n", message);
  if (flags.json) {
    fmt::print("{}\n",
               nlohmann::json{{"error", message}}.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
  }
  return code;
}

int run(int argc, char** argv, CommonFlags& flags) {
  const std::vector<Command> commands = {survey_command(), demo_command(), doctor_command()};
  CLI::App app("Vestige documents buildings and artefacts with drones and robots.", "vestige");
  app.set_version_flag("--version", std::string("vestige ") + kVersion);
  app.require_subcommand(0, 1);
  add_common_flags(app, flags);
  std::vector<std::vector<std::string>> values;
  values.reserve(commands.size());
  for (const Command& command : commands) {
    CLI::App* sub = app.add_subcommand(command.name, command.summary)->footer("Example:\n  " + command.example);
    std::vector<std::string>& own = values.emplace_back(command.arguments.size());
    for (std::size_t i = 0; i < own.size(); ++i) {
      const Argument& argument = command.arguments[i];
      sub->add_option(argument.names, own[i], argument.help)->type_name(argument.kind)->required();
    }
    add_common_flags(*sub, flags);
  }
  app.footer(
      "Example:\n  vestige demo -o demo\n\nExit codes: 0 done; 1 no result, or only part of it; 2 bad usage or input.");

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    const std::string command = app.get_subcommands().empty() ? "" : app.get_subcommands().front()->get_name() + " ";
    return fail(kBadUsage, fmt::format("{}; see 'vestige {}--help'", error.what(), command), flags);
  }
  for (std::size_t i = 0; i < commands.size(); ++i) {
    if (app.got_subcommand(commands[i].name)) return commands[i].run(values[i], flags);
  }
  return fail(kBadUsage, "a command is required; see 'vestige --help'", flags);
}

}  // namespace
}  // namespace vestige::app

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only a failure to print can escape.
  using namespace vestige;
  app::CommonFlags flags;
  try {
    return app::run(argc, argv, flags);
  } catch (const InputError& error) {
    return app::fail(app::kBadUsage, error.what(), flags);
  } catch (const NoDeviceError& error) {
    return app::fail(app::kBadUsage, error.what(), flags);
  } catch (const std::bad_alloc&) {
    return app::fail(app::kIncomplete, "out of memory; use larger voxels, smaller photos or a larger machine", flags);
  } catch (const std::exception& error) {
    return app::fail(app::kIncomplete, error.what(), flags);
  }
}
