// The man page and the completion, from the same descriptions as --help.
#include <fmt/format.h>

#include "apps/vestige/command.h"
#include "host/base/json.h"
#include "host/base/text.h"
#include "vestige/version.h"

namespace vestige::app {
namespace {

std::string as_roff(std::string_view text) {
  std::string escaped = text.starts_with('.') ? "\\&" : "";
  for (const char c : text) {
    const std::string_view special = c == '-' ? "\\-" : (c == '\\' ? "\\e" : (c == '\'' ? "\\(aq" : ""));
    escaped += special.empty() ? std::string_view(&c, 1) : special;
  }
  return escaped;
}

std::string roff_list(const std::vector<Argument>& arguments) {
  std::string list;
  for (const Argument& argument : arguments) {
    const bool has_value = argument.is_option() && argument.need != Need::flag;
    list +=
        fmt::format(".TP\n\\fB{}\\fR{}\n{}\n", as_roff(fmt::format("{}", fmt::join(split(argument.names, ","), ", "))),
                    has_value ? " \\fI" + as_roff(argument.kind) + "\\fR" : "", as_roff(argument.help));
  }
  return list;
}

std::string usage_of(const Command& command) {
  std::string usage = "vestige " + command.name;
  for (const Argument& argument : command.arguments) {
    const std::string first(split(argument.names, ",")[0]);
    const std::string many = argument.need == Need::several || argument.need == Need::any ? "..." : "";
    if (argument.is_option() && argument.is_required()) usage += fmt::format(" {} {}{}", first, argument.kind, many);
    if (!argument.is_option())
      usage += fmt::format(fmt::runtime(argument.is_required() ? " {}{}" : " [{}{}]"), first, many);
  }
  return usage;
}

std::string man_page() {
  std::string page = fmt::format(R"(.TH VESTIGE 1 "" "Vestige {}"
.ad l
.SH NAME
vestige \- document buildings and artefacts with drones and robots
.SH SYNOPSIS
.B vestige
.I COMMAND
.RI [ ARGUMENTS ]
.SH OPTIONS
Every command takes these, and \fB\-\-help\fR.
{}.SH COMMANDS
)",
                                 kVersion, roff_list(common_arguments()));
  for (const Command& command : all_commands()) {
    if (!command.run) continue;
    page += fmt::format(".SS {}\n{}.\n{}.PP\nExample:\n.RS\n{}\n.RE\n", as_roff(usage_of(command)),
                        as_roff(command.summary), roff_list(command.arguments), as_roff(command.example));
  }
  return page + fmt::format(".SH EXIT STATUS\n{}\n.SH SEE ALSO\nThe guides in share/doc/vestige, from README.md on.\n",
                            kExitCodes);
}

std::string bash_completion() {
  std::map<std::string, std::string> words_after;
  std::string cases;
  for (const Command& command : all_commands()) {
    const std::size_t gap = command.name.rfind(' ');
    words_after[gap == std::string::npos ? "" : command.name.substr(0, gap)] += " " + command.name.substr(gap + 1);
    if (!command.run) continue;
    std::string options = "--help";
    for (const auto& arguments : {command.arguments, common_arguments()}) {
      for (const Argument& argument : arguments) options += argument.is_option() ? " " + argument.key() : "";
    }
    cases += fmt::format("    '{} '*) options='{}' ;;\n", command.name, options);
  }
  for (const auto& [typed, words] : words_after)
    cases += fmt::format("    '{}') words='{}' ;;\n", typed.empty() ? " " : typed + " ", words.substr(1));
  return fmt::format(R"bash(# Completion for vestige. Where it offers nothing, bash offers files.
_vestige() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} words='' options='--help'
  case "${{COMP_WORDS[*]:1:COMP_CWORD-1}} " in
    *' --device ') words='auto cpu cuda' ;;
{}  esac
  [[ $current != -* ]] || words=$options
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _vestige vestige
)bash",
                     cases);
}

}  // namespace

Command manual_command() {
  return {"manual",
          "Print the man page, or the completion for bash",
          "vestige manual | man -l -",
          {{"--format", "NAME", "man (default) or bash", Need::optional}},
          [](const Values& values, const CommonFlags& flags) {
            const std::string text = values.choice("--format", {"man", "bash"}) == 0 ? man_page() : bash_completion();
            flags.json ? print_json(text_of({{"text", text}}), flags) : fmt::print("{}", text);
            return kDone;
          }};
}

}  // namespace vestige::app
