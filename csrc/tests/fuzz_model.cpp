// Whatever a model file holds, it is refused with a message, or it decodes to finite numbers.
//
// By itself: fuzz_model ROUNDS MODEL... With BCIMI_LIBFUZZER, libFuzzer steers the same mutations.
// Most are made inside the archive and given a right checksum, or they would never reach the
// stages.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <stdexcept>

#include "engine/archive.hpp"
#include "tests/check.hpp"

#ifdef BCIMI_LIBFUZZER
extern "C" size_t LLVMFuzzerMutate(std::uint8_t* data, size_t size, size_t most);
#endif

namespace {

using Bytes = std::string;

void insist(bool holds, const char* what) {
  if (holds) return;
  std::printf("%s\n", what);
  std::fflush(stdout);
  std::abort();
}

// Returns whether it opened.
bool try_model(const void* bytes, size_t size) {
  bcimi_decoder* decoder;
  const long long before = most_bytes_in_use = bytes_in_use.load();
  const bcimi_status status = bcimi_decoder_load(bytes, size, &decoder);
  const auto allowed = (66 << 20) + 4200 * static_cast<long long>(size);
  insist(most_bytes_in_use - before < allowed, "it took more memory than its budget");
  if (status != BCIMI_OK) {
    insist(status == BCIMI_BAD_MODEL && !decoder && *bcimi_last_error(), "a refusal is unclear");
    return false;
  }
  const size_t times = std::min<size_t>(bcimi_decoder_window(decoder) + 150, 800);
  Values x = noise(bcimi_decoder_channels(decoder) * times);
  const size_t room = times / bcimi_decoder_step(decoder) + 1;
  std::vector<bcimi_window> windows(room);
  Values control(room * bcimi_decoder_axes(decoder)), proba(room * bcimi_decoder_classes(decoder));
  bcimi_decoder_mark(decoder, 0);
  const long long allocated = allocations;
  for (const double last : {1e300, std::nan("")}) {
    size_t count = 0;
    x.back() = last;
    insist(bcimi_decoder_process(decoder, x.data(), times, windows.data(), control.data(),
                                 proba.data(), room, &count) == BCIMI_OK,
           "it opened, and then failed");
    for (const Values* out : {&control, &proba}) {
      for (const double value : *out) insist(std::isfinite(value), "its output is not finite");
    }
    for (size_t k = 0; k < count; ++k) {
      insist(windows[k].event < static_cast<int>(bcimi_decoder_classes(decoder)),
             "an event has no class");
    }
  }
  insist(allocations == allocated, "processing allocated");
  insist(bcimi_decoder_update(decoder) <= BCIMI_INVALID_ARGUMENT, "an update failed unclearly");
  bcimi_decoder_destroy(decoder);
  return true;
}

Bytes zipped(const std::map<std::string, Bytes>& members) {
  const auto number = [](size_t value, int size) {
    Bytes bytes;
    for (; size--; value >>= 8) bytes += static_cast<char>(value & 255);
    return bytes;
  };
  Bytes file, directory;
  for (const auto& [name, content] : members) {
    const Bytes shared = number(20, 10) + number(bcimi::crc32(content), 4) +
                         number(content.size(), 4) + number(content.size(), 4) +
                         number(name.size(), 4);
    directory += "PK\1\2" + number(20, 2) + shared + number(0, 10) + number(file.size(), 4) + name;
    file += "PK\3\4" + shared + name + content;
  }
  return file + directory + "PK\5\6" + number(0, 4) + number(members.size(), 2) +
         number(members.size(), 2) + number(directory.size(), 4) + number(file.size(), 6);
}

class Mutator {
 public:
  explicit Mutator(unsigned seed) : random_(seed) {}

  Bytes operator()(Bytes file) {
    std::map<std::string, Bytes> members;
    try {
      for (const auto& [name, content] : bcimi::unzip(file)) members[name] = content;
    } catch (const std::invalid_argument&) {
    }
    if (members.empty() || !below(8)) {
      change_bytes(file);
      return file;
    }
    do {
      Bytes& any = std::next(members.begin(), static_cast<long>(below(members.size())))->second;
      Bytes& document = members["model.json"];
      switch (below(8)) {
        case 0:
          change_bytes(below(2) ? any : document);
          break;
        case 1:
          change_value(any);
          break;
        case 2:
          change_shape(any);
          break;
        case 3:
        case 4:
          copy_text(document);
          break;
        default:
          change_number(document);
      }
    } while (!below(3));
    return zipped(members);
  }

 private:
  size_t below(size_t end) { return end ? random_() % end : 0; }

  template <class Item, size_t N>
  Item among(const Item (&items)[N]) {
    return items[below(N)];
  }

  void change_bytes(Bytes& bytes) {
#ifdef BCIMI_LIBFUZZER
    const size_t size = bytes.size();
    bytes.resize(size + 64);
    bytes.resize(LLVMFuzzerMutate(reinterpret_cast<std::uint8_t*>(bytes.data()), size, size + 64));
#else
    const size_t at =
        below(2) ? below(bytes.size()) : bytes.size() - std::min(bytes.size(), below(99));
    const Bytes news[] = {"", Bytes(1, static_cast<char>(random_())), Bytes(4, '\xff'),
                          Bytes(99, '['), "\\ud800"};
    const Bytes added = among(news);
    bytes.replace(at, among<size_t>({added.size(), added.size(), below(99), bytes.npos}), added);
#endif
  }

  // Of model.json. Half of the time it is the window or the step, on which most sizes depend.
  void change_number(Bytes& text) {
    const size_t from = below(2) ? below(text.size()) : text.find(among({"\"window", "\"step"}));
    const size_t at = text.find_first_of("0123456789", from);
    if (at == text.npos) return;
    const Bytes drawn = std::to_string(random_() >> below(32));
    text.replace(at, text.find_first_not_of("0123456789.e-", at) - at,
                 below(2) ? drawn.c_str()
                          : among({"0", "1", "2", "-1", "0.5", "1e308", "1e999", "1e-320", "null",
                                   "9007199254740992", "18446744073709551616"}));
  }

  // Puts one quoted word in another's place, which rewires the stages and swaps their arrays.
  void copy_text(Bytes& text) {
    const auto word = [&] {
      const size_t start = std::min(text.find(" \"", below(text.size())), text.size());
      return std::pair(start, text.find('"', start + 2) - start);
    };
    const auto from = word(), to = word();
    text.replace(to.first, to.second, text.substr(from.first, from.second));
  }

  void change_value(Bytes& array) {
    const double value =
        among({0.0, -1.0, 0.5, 3.0, 1e9, 1e308, -1e308, 1e-320, HUGE_VAL, std::nan("")});
    if (array.size() >= 136)
      std::memcpy(&array[128 + 8 * below((array.size() - 128) / 8)], &value, 8);
  }

  // With as many values as it then claims, if they are few.
  void change_shape(Bytes& array) {
    const size_t start = array.find('('), end = array.find(')', start);
    if (end > 100 || array.size() < 128) return;
    Bytes shape = "(";
    std::uint64_t size = 1;
    for (size_t axes = below(4); axes; --axes) {
      const auto length = among<std::uint64_t>({0, 1, 1, 2, 3, 4, 6, 7, std::uint64_t{1} << 32});
      shape += std::to_string(length) + ",";
      size *= length;
    }
    shape += ")}";
    shape.resize(std::max(shape.size(), 127 - start), ' ');
    array.replace(start, shape.size(), shape);
    if (size < 999) array.resize(128 + 8 * static_cast<size_t>(size));
  }

  std::mt19937 random_;
};

}  // namespace

#ifdef BCIMI_LIBFUZZER
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, size_t size) {
  try_model(data, size);
  return 0;
}

extern "C" size_t LLVMFuzzerCustomMutator(std::uint8_t* data, size_t size, size_t most,
                                          unsigned seed) {
  return Mutator(seed)({data, data + size}).copy(reinterpret_cast<char*>(data), most);
}
#else
int main(int count, char** arguments) {
  const int rounds = count > 2 ? std::atoi(arguments[1]) : 0;
  Mutator mutate(0);
  for (int k = 2; k < count; ++k) {
    const Bytes original = read_bytes(arguments[k]);
    int opened = 0;
    for (int round = 0; round < rounds; ++round) {
      const Bytes file = mutate(original);
      const std::vector<char> exact(file.begin(), file.end());
      opened += try_model(exact.data(), exact.size());
    }
    CHECK(opened > rounds / 20 && opened < rounds);  // so both outcomes were tried
  }
  return summary();
}
#endif
