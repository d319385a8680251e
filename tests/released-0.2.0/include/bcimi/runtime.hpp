// Instruction sets, threads and interruption: the settings that all kernels share.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace bcimi {

// The instruction sets that this build and this CPU share, fastest first.
std::vector<std::string> available_isas();

// The one in use: the fastest, unless the environment variable BCIMI_ISA or use_isa names another.
std::string active_isa();

// Throws std::invalid_argument unless `name` is available. Call it while no kernel runs.
void use_isa(const std::string& name);

// The most threads that one call may use. No result depends on it.
int get_num_threads();

// Zero restores the default: the CPUs that the process may run on, capped by OMP_NUM_THREADS.
void set_num_threads(int n);

// Long calls poll `check` on the calling thread, and throw Interrupted once it returns true.
void set_interrupt_check(bool (*check)());

struct Interrupted : std::runtime_error {
  Interrupted() : std::runtime_error("interrupted") {}
};

}  // namespace bcimi
