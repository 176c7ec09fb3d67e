#include <gmock/gmock.h>
#include <sys/resource.h>

#include "kernels/runtime/random.h"
#include "tests/fuzz/parsers.h"
#include "tests/support/temporary_folder.h"
#include "vestige/error.h"

namespace vestige::test {
namespace {

class EveryParser : public testing::TestWithParam<std::size_t> {
 protected:
  std::string read(std::string_view bytes) {
    std::filesystem::remove(folder_ / parser_.file_name);  // Some file systems flush a file that is overwritten.
    return parser_.read(folder_.write(parser_.file_name, bytes));
  }

  TemporaryFolder folder_;
  const Parser parser_ = all_parsers().at(GetParam());
  const Samples samples_ = parser_.samples(folder_ / parser_.file_name);
};

std::string damaged(std::string bytes, kernels::Random& random) {
  const std::vector<std::string> numbers = {"0",     "-1",  "65536", "2147483647", "4294967296", "18446744073709551615",
                                            "1e308", "nan", ""};
  for (std::size_t left = 1 + random.below(3); left > 0 && !bytes.empty(); --left) {
    const std::size_t at = random.below(bytes.size());
    const std::size_t length = std::min<std::size_t>(1 + random.below(8), bytes.size() - at);
    const std::size_t digits = bytes.find_first_of("0123456789", at);
    switch (random.below(6)) {
      case 0:
        bytes.resize(at);
        break;
      case 1:
        bytes.erase(at, length);
        break;
      case 2:
        bytes.insert(at, bytes.substr(random.below(bytes.size()), 40));
        break;
      case 3:
        bytes.replace(at, length, length, "\xff\x7f\0"[random.below(3)]);
        break;
      case 4:
        bytes[at] = static_cast<char>(bytes[at] ^ 1 << random.below(8));
        break;
      default:
        if (digits != std::string::npos)
          bytes.replace(digits, bytes.find_first_not_of("0123456789.", digits) - digits,
                        numbers[random.below(numbers.size())]);
    }
  }
  return bytes;
}

long peak_kibibytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

TEST_P(EveryParser, ReadsOrRefusesDamagedFilesInLittleMemory) {
  for (const std::string& sample : samples_) ASSERT_NO_THROW(read(sample)) << sample;
  const long before = peak_kibibytes();
  int refused = 0;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    kernels::Random random(seed);
    try {
      read(damaged(samples_[seed % samples_.size()], random));
    } catch (const InputError& error) {
      ++refused;
      EXPECT_THAT(error.what(), testing::HasSubstr(folder_.path())) << "seed " << seed;
    } catch (const std::exception& error) {
      FAIL() << "seed " << seed << ": " << error.what();
    }
  }
  EXPECT_GT(refused, 0);
  EXPECT_LT(peak_kibibytes() - before, 400 << 10);
}

std::string saved_anew(const std::string& text, kernels::Random& random) {
  const std::string line_end = std::array{"\n", "\r\n", "\r"}.at(random.below(3));
  const bool has_blank_rows = random.below(2) == 0;
  std::string saved;
  for (const char c : text)
    saved += c != '\n' ? std::string(1, c) : line_end + (has_blank_rows && random.below(2) == 0 ? line_end : "");
  const std::size_t encoding = random.below(4);
  if (encoding < 2) return (encoding == 0 ? "" : "\xef\xbb\xbf") + saved;
  std::string wide = encoding == 2 ? "\xff\xfe" : "\xfe\xff";
  for (const char c : saved) wide += encoding == 2 ? std::string{c, 0} : std::string{0, c};
  return wide;
}

class EveryTextParser : public EveryParser {};

TEST_P(EveryTextParser, GivesTheSameForAnyEncodingLineEndOrBlankRows) {
  for (const std::string& sample : samples_) {
    const std::string clean = read(sample);
    EXPECT_FALSE(clean.empty());
    for (std::uint64_t seed = 0; seed < 40; ++seed) {
      kernels::Random random(seed);
      EXPECT_EQ(read(saved_anew(sample, random)), clean) << "seed " << seed;
    }
  }
}

const std::vector<Parser>& parsers() {
  static const std::vector<Parser> all = all_parsers();
  return all;
}

std::string name_of_parser(const testing::TestParamInfo<std::size_t>& test) { return parsers().at(test.param).name; }

INSTANTIATE_TEST_SUITE_P(, EveryParser, testing::Range<std::size_t>(0, parsers().size()), name_of_parser);
INSTANTIATE_TEST_SUITE_P(, EveryTextParser, testing::Range(binary_parsers().size(), parsers().size()), name_of_parser);

}  // namespace
}  // namespace vestige::test
