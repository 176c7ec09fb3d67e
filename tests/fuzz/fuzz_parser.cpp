// libFuzzer's target for any one parser. run.sh in this folder starts it.
//
//   fuzz_parser --list
//   fuzz_parser --parser=NAME [--samples=FOLDER] [libFuzzer's flags] [CORPUS | CASE...]
#include <optional>
#include <span>

#include "host/base/file.h"
#include "host/base/temporary_folder.h"
#include "kernels/runtime/parallel.h"
#include "tests/fuzz/parsers.h"
#include "vestige/error.h"

namespace vestige::test {
namespace {

struct Target {
  Parser parser;
  TemporaryFolder folder;
  std::shared_ptr<void> one_thread = kernels::limit_threads(1);
};

Target& target() {
  static Target chosen;
  return chosen;
}

std::optional<std::string> value_of(std::string_view flag, std::span<char*> arguments) {
  for (const std::string_view argument : arguments) {
    if (argument.starts_with(flag)) return std::string(argument.substr(flag.size()));
  }
  return std::nullopt;
}

void choose_target(std::span<char*> arguments) {
  const std::vector<Parser> parsers = all_parsers();
  const auto found = std::ranges::find(parsers, value_of("--parser=", arguments).value_or(""), &Parser::name);
  if (found == parsers.end()) {
    for (const Parser& parser : parsers) fmt::print("{}\n", parser.name);
    std::exit(value_of("--list", arguments) ? 0 : 2);
  }
  target().parser = *found;
  const Samples samples = found->samples(target().folder / found->file_name);
  const std::optional<Path> corpus = value_of("--samples=", arguments);
  for (std::size_t i = 0; corpus && i < samples.size(); ++i)
    write_file(*corpus / fmt::format("sample-{}", i), samples[i]);
}

}  // namespace
}  // namespace vestige::test

// NOLINTBEGIN(readability-identifier-naming): libFuzzer's names.
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  vestige::test::choose_target({*argv, static_cast<std::size_t>(*argc)});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using vestige::test::target;
  const auto file = target().folder / target().parser.file_name;
  vestige::write_file(file, {reinterpret_cast<const char*>(data), size});
  try {
    target().parser.read(file);
  } catch (const vestige::InputError&) {
  }
  return 0;
}
// NOLINTEND(readability-identifier-naming)
