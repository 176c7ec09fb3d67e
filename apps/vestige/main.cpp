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

CLI::App* add_command(CLI::App& parent, const Command& command, CommonFlags& flags) {
  CLI::App* sub = parent.add_subcommand(command.name.substr(command.name.rfind(' ') + 1), command.summary);
  sub->footer("Example:\n  " + command.example);
  for (const Argument& argument : command.arguments) {
    if (argument.need == Need::flag) {
      sub->add_flag(argument.names)->description(argument.help)->disable_flag_override();
      continue;
    }
    CLI::Option* option = sub->add_option(argument.names)->description(argument.help)->type_name(argument.kind);
    option->required(argument.need == Need::required || argument.need == Need::once_or_more ||
                     argument.need == Need::several);
    if (argument.need == Need::several || argument.need == Need::any)
      option->expected(1, -1)->allow_extra_args()->take_all();
    if (argument.need == Need::repeated || argument.need == Need::once_or_more) option->take_all();
  }
  add_common_flags(*sub, flags);
  return sub;
}

Values values_of(const CLI::App& sub, const Command& command) {
  Values values;
  for (const Argument& argument : command.arguments) {
    const std::string key = argument.names.substr(argument.names.rfind(',') + 1);
    values.set(key, sub.get_option(key)->results());
  }
  return values;
}

/// As in "vestige rti fit".
std::string words_so_far(const CLI::App& app) {
  return app.get_name() + (app.get_subcommands().empty() ? "" : " " + words_so_far(*app.get_subcommands().front()));
}

int run(int argc, char** argv, CommonFlags& flags) {
  const std::vector<Command> commands = {survey_command(),
                                         demo_command(),
                                         rti_command(),
                                         rti_fit_command(),
                                         rti_render_command(),
                                         rti_lights_command(),
                                         rti_convert_command(),
                                         scan_command(),
                                         scan_info_command(),
                                         scan_convert_command(),
                                         scan_register_command(),
                                         scan_align_command(),
                                         scan_floorplan_command(),
                                         scan_colorize_command(),
                                         scan_calibrate_command(),
                                         scan_mount_command(),
                                         rig_command(),
                                         rig_calibrate_command(),
                                         rig_thermal_command(),
                                         rig_fuse_command(),
                                         rig_check_command(),
                                         map_command(),
                                         map_build_command(),
                                         map_info_command(),
                                         map_convert_command(),
                                         map_merge_command(),
                                         map_serve_command(),
                                         map_push_command(),
                                         map_pull_command(),
                                         map_leave_command(),
                                         plan_command(),
                                         plan_views_command(),
                                         plan_lights_command(),
                                         plan_coverage_command(),
                                         plan_tour_command(),
                                         plan_export_command(),
                                         localize_command(),
                                         slam_command(),
                                         fly_command(),
                                         tlog_command(),
                                         doctor_command()};
  CLI::App app("Vestige documents buildings and artefacts with drones and robots.", "vestige");
  app.set_version_flag("--version", std::string("vestige ") + kVersion);
  app.require_subcommand(0, 1);
  add_common_flags(app, flags);
  std::map<std::string, CLI::App*> subs;
  for (const Command& command : commands) {
    const std::size_t gap = command.name.rfind(' ');
    subs[command.name] =
        add_command(gap == std::string::npos ? app : *subs.at(command.name.substr(0, gap)), command, flags);
  }
  app.footer(
      "Example:\n  vestige demo -o demo\n\nExit codes: 0 done; 1 no result, or only part of it; 2 bad usage or input.");

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    return fail(kBadUsage, fmt::format("{}; see '{} --help'", error.what(), words_so_far(app)), flags);
  }
  for (const Command& command : commands) {
    const CLI::App& sub = *subs.at(command.name);
    if (sub.parsed() && command.run) return command.run(values_of(sub, command), flags);
  }
  return fail(kBadUsage, fmt::format("a command is required; see '{} --help'", words_so_far(app)), flags);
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
