#include <atomic>
#include <cstdlib>
#ifndef BCIMI_ONLY_ISA
#include <xsimd/xsimd.hpp>
#endif

#include "bcimi/runtime.hpp"
#include "kernels/table.hpp"

namespace bcimi {

#ifndef BCIMI_ONLY_ISA
namespace avx512 {
extern const Kernels table;
}
namespace avx2 {
extern const Kernels table;
}
namespace sse2 {
extern const Kernels table;
}
#else
namespace BCIMI_ONLY_ISA {
extern const Kernels table;
}
#endif

namespace {

struct Isa {
  const char* name;
  const Kernels* table;
};

const std::vector<Isa>& supported() {
  static const std::vector<Isa> isas = [] {
    std::vector<Isa> found;
#ifndef BCIMI_ONLY_ISA
    const auto cpu = xsimd::available_architectures();  // asks the operating system too
    if (cpu.fma3_avx2 && cpu.avx512cd && cpu.avx512dq) found.push_back({"avx512", &avx512::table});
    if (cpu.fma3_avx2) found.push_back({"avx2", &avx2::table});
    found.push_back({"sse2", &sse2::table});
#else
    found.push_back({BCIMI_ISA_NAME, &BCIMI_ONLY_ISA::table});
#endif
    return found;
  }();
  return isas;
}

const Isa& find_isa(const std::string& name, const char* asked_by) {
  std::string choices;
  for (const Isa& isa : supported()) {
    if (name == isa.name) return isa;
    choices += (choices.empty() ? "" : ", ") + std::string(isa.name);
  }
  throw std::invalid_argument(std::string(asked_by) + " names the instruction set '" + name +
                              "', but this machine has only: " + choices);
}

std::atomic<const Isa*> chosen{nullptr};

const Isa& active() {
  const Isa* isa = chosen.load(std::memory_order_acquire);
  if (!isa) {
    const char* forced = std::getenv("BCIMI_ISA");
    isa = forced && *forced ? &find_isa(forced, "BCIMI_ISA") : &supported().front();
    chosen.store(isa, std::memory_order_release);
  }
  return *isa;
}

}  // namespace

const Kernels& kernels() { return *active().table; }

std::string active_isa() { return active().name; }

void use_isa(const std::string& name) {
  chosen.store(&find_isa(name, "use_isa"), std::memory_order_release);
}

std::vector<std::string> available_isas() {
  std::vector<std::string> names;
  for (const Isa& isa : supported()) names.emplace_back(isa.name);
  return names;
}

}  // namespace bcimi
