#include <algorithm>
#include <charconv>
#include <optional>

#include "tests/ptx/operations.h"

namespace ptx {
namespace {

using Words = std::vector<std::string_view>;
using Kind = Instruction::Kind;

constexpr std::string_view kSpaces = " \t\r\n";

Words words_of(std::string_view text, std::string_view separators) {
  Words words;
  for (std::size_t first = 0; (first = text.find_first_not_of(separators, first)) != text.npos;) {
    words.push_back(text.substr(first, text.find_first_of(separators, first) - first));
    first += words.back().size();
  }
  return words;
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> known) {
  return std::ranges::find(known, word) != known.end();
}

std::optional<std::uint64_t> literal_of(std::string_view word) {
  const bool is_negative = word.starts_with('-');
  if (is_negative) word.remove_prefix(1);
  if (word.ends_with('U')) word.remove_suffix(1);
  // Floats are given as their bits.
  const bool is_hexadecimal = is_among(word.substr(0, 2), {"0x", "0f", "0F", "0d", "0D"});
  if (is_hexadecimal) word.remove_prefix(2);
  std::uint64_t bits = 0;
  const auto [end, error] = std::from_chars(word.begin(), word.end(), bits, is_hexadecimal ? 16 : 10);
  if (error != std::errc() || end != word.end()) return std::nullopt;
  return is_negative ? 0 - bits : bits;
}

std::uint64_t number_of(std::string_view word) {
  if (const auto number = literal_of(word)) return *number;
  throw Fault("expected a number, not " + std::string(word));
}

/// Of a type such as "u16".
int bytes_of(std::string_view type) {
  if (type == "pred") return 1;
  if (!is_among(type.substr(0, 1), {"b", "s", "u", "f"}) || !is_among(type.substr(1), {"8", "16", "32", "64"}))
    throw Fault("unknown type " + std::string(type));
  return static_cast<int>(number_of(type.substr(1)) / 8);
}

/// From the entry's name to the next entry, without comments.
std::string text_of_entry(std::string_view module, std::string_view name) {
  const std::size_t first = module.find(".entry " + std::string(name) + "(");
  if (first == module.npos) throw Fault("the module has no such entry");
  std::string text;
  for (const std::string_view line : words_of(module.substr(first, module.find(".entry ", first + 1) - first), "\n"))
    text.append(line.substr(0, line.find("//"))).push_back('\n');
  return text;
}

class Parser {
 public:
  Parser(std::string_view module, std::string_view name) : text_(text_of_entry(module, name)) {
    for (std::size_t at = 0; (at = module.find(".extern .shared ", at)) != module.npos; ++at)
      dynamic_arrays_.push_back(words_of(module.substr(at, module.find('[', at) - at), kSpaces).back());
  }

  Kernel parse() && {
    for (const std::string_view name : kSpecialRegisters) scopes_[0][std::string(name)] = new_register('n');
    const std::string_view text = text_;
    const std::size_t open = text.find('('), close = text.find(')'), body = text.find('{');
    for (const std::string_view declaration : words_of(text.substr(open + 1, close - open - 1), ","))
      if (declaration.find_first_not_of(kSpaces) != text.npos)
        kernel_.parameters.push_back(place(declaration, kernel_.parameter_bytes));
    read_bounds(words_of(text.substr(close + 1, body - close - 1), " \t\r\n,"));
    read_body(text.substr(body));
    kernel_.code.push_back({.kind = Kind::exit});
    for (const auto& [at, label] : branches_) {
      if (!labels_.contains(label)) throw Fault("unknown label " + std::string(label));
      kernel_.code[at].target = labels_[label];
    }
    kernel_.shared_bytes = (kernel_.shared_bytes + 15) / 16 * 16;
    if (dynamic_start_) kernel_.constants.push_back({*dynamic_start_, kernel_.shared_bytes});
    kernel_.registers = static_cast<int>(widths_.size());
    return std::move(kernel_);
  }

 private:
  static constexpr char kAnyWidth = '*';

  int new_register(char width) {
    widths_.push_back(width);
    return static_cast<int>(widths_.size()) - 1;
  }

  int constant(std::uint64_t bits) {
    const auto found = std::ranges::find(kernel_.constants, bits, &Kernel::Constant::bits);
    if (found != kernel_.constants.end()) return found->number;
    kernel_.constants.push_back({new_register(kAnyWidth), bits});
    return kernel_.constants.back().number;
  }

  /// Lays a variable such as ".shared .align 4 .b8 tile[64]" after the `used` bytes of its space.
  Kernel::Parameter place(std::string_view declaration, std::size_t& used) {
    Words words = words_of(declaration, " \t\r\n[]");
    std::size_t alignment = 0;
    if (words.at(1) == ".align") {
      alignment = number_of(words.at(2));
      words.erase(words.begin() + 1, words.begin() + 3);
    }
    if (words.size() != 3 && words.size() != 4) throw Fault("unknown declaration " + std::string(declaration));
    const std::size_t element = bytes_of(words[1].substr(1));
    alignment = std::max(alignment, element);
    const Kernel::Parameter placed{(used + alignment - 1) / alignment * alignment,
                                   element * (words.size() == 4 ? number_of(words[3]) : 1)};
    used = placed.offset + placed.bytes;
    scopes_.back()[std::string(words[2])] = constant(placed.offset);
    return placed;
  }

  void read_bounds(const Words& words) {
    for (std::size_t i = 0; i < words.size(); ++i) {
      if (words[i] == ".maxntid") {
        kernel_.most_threads = number_of(words.at(i + 1));
      } else if (words[i] != ".minnctapersm" && !literal_of(words[i])) {
        throw Fault("unknown directive " + std::string(words[i]));
      }
    }
  }

  void read_body(std::string_view text) {
    do {
      text.remove_prefix(std::min(text.find_first_not_of(kSpaces), text.size()));
      if (text.empty()) throw Fault("the entry does not end");
      std::size_t length = 1;
      if (text[0] == '{') {
        scopes_.emplace_back();
      } else if (text[0] == '}') {
        scopes_.pop_back();
      } else if (text[0] == '$') {
        length += text.find(':');
        labels_[text.substr(0, length - 1)] = static_cast<int>(kernel_.code.size());
      } else {
        length += std::min(text.find(';'), text.size() - 1);
        read_statement(text.substr(0, length - 1));
      }
      text.remove_prefix(length);
    } while (scopes_.size() > 1);
  }

  void read_statement(std::string_view text) try {
    Words words = words_of(text, " \t\r\n,{}|");
    if (words.at(0) == ".reg") return declare_registers(words);
    if (words[0] == ".shared") return static_cast<void>(place(text, kernel_.shared_bytes));
    if (words[0] == ".pragma") return;
    Instruction instruction{.text = std::string(text)};
    if (words[0].starts_with('@')) {
      instruction.is_guard_negated = words[0].starts_with("@!");
      instruction.guard = operand(words[0].substr(instruction.is_guard_negated ? 2 : 1));
      words.erase(words.begin());
    }
    decode(words.at(0), {words.begin() + 1, words.end()}, instruction);
    kernel_.code.push_back(std::move(instruction));
  } catch (const Fault& fault) {
    throw Fault(std::string(fault.what()) + ", in: " + std::string(text));
  }

  /// "%r<3>" stands for %r0 to %r2.
  void declare_registers(const Words& words) {
    const char width = bytes_of(words.at(1).substr(1)) == 8 ? 'w' : 'n';
    for (std::size_t i = 2; i < words.size(); ++i) {
      const Words parts = words_of(words[i], "<>");
      if (parts.size() == 1) scopes_.back()[std::string(parts[0])] = new_register(width);
      for (std::uint64_t n = 0; parts.size() == 2 && n < number_of(parts[1]); ++n)
        scopes_.back()[std::string(parts[0]) + std::to_string(n)] = new_register(width);
    }
  }

  int operand(std::string_view word) {
    for (auto scope = scopes_.rbegin(); scope != scopes_.rend(); ++scope)
      if (const auto found = scope->find(word); found != scope->end()) return found->second;
    if (const auto bits = literal_of(word)) return constant(*bits);
    if (word == "_") return new_register(kAnyWidth);
    if (std::ranges::find(dynamic_arrays_, word) == dynamic_arrays_.end())
      throw Fault("unknown operand " + std::string(word));
    if (!dynamic_start_) dynamic_start_ = new_register(kAnyWidth);
    return *dynamic_start_;
  }

  void set_operands(const Words& words, Instruction& instruction) {
    if (words.size() > instruction.operands.size()) throw Fault("too many operands");
    for (std::size_t i = 0; i < words.size(); ++i) instruction.operands[i] = operand(words[i]);
  }

  void decode(std::string_view form, const Words& words, Instruction& instruction) {
    if (is_among(form.substr(0, form.find('.')), {"ld", "st", "atom"})) {
      decode_access(words_of(form, "."), words, instruction);
    } else if (is_among(form, {"bra", "bra.uni"})) {
      instruction.kind = Kind::branch;
      branches_.emplace_back(kernel_.code.size(), words.at(0));
    } else if (is_among(form, {"ret", "exit"})) {
      instruction.kind = Kind::exit;
    } else if (is_among(form, {"bar.sync", "barrier.sync"}) && words == Words{"0"}) {
      instruction.kind = Kind::barrier;
      kernel_.has_barriers = true;
    } else if (form == "bar.red.or.pred" && words.size() == 3 && words[1] == "0") {
      instruction.kind = Kind::barrier_or;
      kernel_.has_barriers = true;
      set_operands(words, instruction);
    } else if (!is_among(form, {"membar.cta", "membar.gl", "nanosleep.u32"})) {  // Memory is always in order here.
      decode_computation(form, words, instruction);
    }
  }

  void decode_computation(std::string_view form, const Words& words, Instruction& instruction) {
    const bool is_warp_wide = warp_operations().contains(form);
    const auto [first, end] = (is_warp_wide ? warp_operations() : lane_operations()).equal_range(form);
    if (first == end) throw Fault("unknown instruction " + std::string(form));
    set_operands(words, instruction);
    const auto fits = [&](const auto& entry) {
      const std::string& wanted = entry.second.widths;
      return std::equal(wanted.begin(), wanted.end(), instruction.operands.begin(),
                        instruction.operands.begin() + static_cast<int>(words.size()), [&](char width, int number) {
                          return widths_[number] == width || widths_[number] == kAnyWidth;
                        });
    };
    const auto found = std::find_if(first, end, fits);
    if (found == end) throw Fault("unknown operands for " + std::string(form));
    instruction.kind = Kind::compute;
    instruction.compute = found->second.compute;
    if (is_warp_wide) instruction.members = instruction.operands[words.size() - 1];
  }

  void decode_access(Words form, Words words, Instruction& instruction) {
    Access& access = instruction.access;
    instruction.kind = form[0] == "ld" ? Kind::load : (form[0] == "st" ? Kind::store : Kind::atomic);
    const std::string type(form.back());
    form.pop_back();
    access.bytes = bytes_of(type);
    access.is_signed = type[0] == 's';
    if (instruction.kind == Kind::atomic) {
      const auto found = atomic_updates().find(std::string(form.back()) + "." + type);
      if (found == atomic_updates().end()) throw Fault("unknown atomic update");
      access.update = found->second;
      access.compares = form.back() == "cas";
      form.pop_back();
    }
    for (std::size_t i = 1; i < form.size(); ++i) read_modifier(form[i], access);

    const auto address = std::ranges::find_if(words, [](std::string_view word) { return word.starts_with('['); });
    if (address == words.end()) throw Fault("no address");
    const Words parts = words_of(*address, "[+]");
    access.address = operand(parts.at(0));
    access.has_wide_address = widths_[access.address] != 'n';
    if (parts.size() > 1) access.offset = static_cast<std::int64_t>(number_of(parts[1]));
    words.erase(address);
    if (std::ssize(words) != (instruction.kind == Kind::atomic ? (access.compares ? 3 : 2) : access.elements))
      throw Fault("unknown operands");
    set_operands(words, instruction);
    access.has_wide_values = access.bytes == 8 || widths_[instruction.operands[0]] == 'w';
  }

  static void read_modifier(std::string_view modifier, Access& access) {
    if (is_among(modifier, {"v2", "v4"})) {
      access.elements = modifier[1] - '0';
    } else if (modifier == "shared") {
      access.space = Space::shared;
    } else if (modifier == "param") {
      access.space = Space::parameter;
    } else if (!is_among(modifier, {"global", "nc", "cg", "volatile", "relaxed", "gpu"})) {  // No caches here.
      throw Fault("unknown modifier ." + std::string(modifier));
    }
  }

  std::string text_;
  Kernel kernel_;
  std::string widths_;  // Of each register.
  std::vector<std::map<std::string, int, std::less<>>> scopes_{1};
  std::map<std::string_view, int> labels_;
  std::vector<std::pair<std::size_t, std::string_view>> branches_;
  Words dynamic_arrays_;
  std::optional<int> dynamic_start_;
};

}  // namespace

Kernel parse_kernel(std::string_view module, std::string_view name) { return Parser(module, name).parse(); }

}  // namespace ptx
