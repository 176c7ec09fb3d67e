#include <dlfcn.h>
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <nlohmann/json.hpp>

#include "apps/vestige/command.h"
#include "apps/vestige/flag_names.h"
#include "apps/vestige/signals.h"
#include "host/base/option_names.h"
#include "host/batch/job_files.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"
#include "vestige/version.h"

namespace vestige::app {
namespace {

void add_common_flags(CLI::App& app, CommonFlags& flags) {
  const auto set_device = [&flags](const std::string& name) {
    flags.device = name == "cpu" ? DeviceChoice::cpu : (name == "cuda" ? DeviceChoice::cuda : DeviceChoice::automatic);
  };
  std::map<std::string, std::string> help;
  for (const Argument& argument : common_arguments()) help[argument.key()] = argument.help;
  app.add_flag("--json", flags.json)->description(help.at("--json"));
  app.add_option_function<std::string>("--device", set_device, help.at("--device"))
      ->transform(CLI::IsMember({"auto", "cpu", "cuda"}, CLI::ignore_case));
  app.add_option("--threads", flags.threads, help.at("--threads"))->check(CLI::Range(0, 4096));
  app.add_option("--seed", flags.seed, help.at("--seed"));
  app.add_flag("--profile", flags.profile)->description(help.at("--profile"));
  app.add_flag("-q,--quiet", flags.quiet)->description(help.at("--quiet"));
}

int report_failure(ExitCode code, const std::string& problem, const CommonFlags& flags) {
  const std::string message = with_option_names(problem);
  fmt::print(stderr, "vestige: {}\n", message);
  if (flags.json) {
    print_json(nlohmann::json{{"error", message}}.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n",
               flags);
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
    option->required(argument.is_required());
    if (argument.need == Need::several || argument.need == Need::any)
      option->expected(1, -1)->allow_extra_args()->take_all();
    if (argument.need == Need::repeated || argument.need == Need::once_or_more) option->take_all();
  }
  add_common_flags(*sub, flags);
  return sub;
}

Values values_of(const CLI::App& sub, const Command& command) {
  Values values;
  for (const Argument& argument : command.arguments)
    values.set(argument.key(), sub.get_option(argument.key())->results());
  return values;
}

/// As in "vestige rti fit".
std::string words_so_far(const CLI::App& app) {
  return app.get_name() + (app.get_subcommands().empty() ? "" : " " + words_so_far(*app.get_subcommands().front()));
}

void print_profile() {
  const auto [kernels_s, files_s, other_s] = kernels::profile_so_far();
  fmt::print(stderr, "CPU time: {:.2f} s in kernels, {:.2f} s on files, {:.2f} s on the rest\n", kernels_s, files_s,
             other_s);
}

int run(int argc, char** argv, CommonFlags& flags) {
  const std::vector<Command> commands = all_commands();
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
  app.footer(std::string("Example:\n  vestige demo -o demo\n\nExit codes: ") + kExitCodes);

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    return report_failure(kBadUsage, fmt::format("{}; see '{} --help'", error.what(), words_so_far(app)), flags);
  }
  for (const Command& command : commands) {
    const CLI::App& sub = *subs.at(command.name);
    if (!sub.parsed() || !command.run) continue;
    // The process is ours, so the limit also binds OpenCV and the map server, which have threads of their own.
    const auto thread_limit = kernels::limit_threads(flags.threads);
    name_options_with([name = command.name](std::string_view option) { return flag_for(option, name); });
    if (flags.profile) kernels::start_profile();
    const ExitCode code = command.run(values_of(sub, command), flags);
    if (flags.profile && !flags.json) print_profile();
    return code;
  }
  return report_failure(kBadUsage, fmt::format("a command is required; see '{} --help'", words_so_far(app)), flags);
}

/// OpenBLAS comes with Ceres and OpenCV. As it loads, it starts a thread on each core that spins for a tenth of a
/// second. It starts them again if it needs them.
void rest_blas_threads() {
  if (void* stop = dlsym(RTLD_DEFAULT, "blas_thread_shutdown_")) reinterpret_cast<int (*)()>(stop)();
}

int run_and_report(int argc, char** argv) {
  CommonFlags flags;
  try {
    const int code = run(argc, argv, flags);
    if (std::fflush(stdout) != 0 && errno != EPIPE) fail_to_write("standard output", errno);
    return code;
  } catch (const InputError& error) {
    return report_failure(kBadUsage, error.what(), flags);
  } catch (const NoDeviceError& error) {
    return report_failure(kBadUsage, error.what(), flags);
  } catch (const std::bad_alloc&) {
    return report_failure(kIncomplete, "out of memory; use larger voxels, smaller photos or a larger machine", flags);
  } catch (const std::exception& error) {
    return report_failure(kIncomplete, error.what(), flags);
  }
}

}  // namespace
}  // namespace vestige::app

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only a failure to print can escape.
  using namespace vestige;
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on files' sizes is then an error like a full disk.
  app::clean_up_when_interrupted();
  app::rest_blas_threads();
  const char* batch_descriptor = std::getenv(batch::kFilesVariable);
  if (batch_descriptor == nullptr) return app::run_and_report(argc, argv);
  batch::JobFiles files;
  const int code = app::run_and_report(argc, argv);
  write_file(Path("/proc/self/fd") / batch_descriptor, files.summary());
  return code;
}
