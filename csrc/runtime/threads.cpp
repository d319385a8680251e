#include "runtime/threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <exception>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "bcimi/runtime.hpp"

namespace bcimi {
namespace {

std::atomic<int> requested_threads{0};
std::atomic<bool (*)()> interrupt_check{nullptr};
thread_local const std::atomic<bool>* caller_failed = nullptr;  // set on helper threads
thread_local int one_thread_scopes = 0;

int usable_cpus() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

// Read once: getenv is not safe while another thread changes the environment.
long environment_limit() {
  static const long limit = [] {
    const char* text = std::getenv("OMP_NUM_THREADS");
    return text ? std::strtol(text, nullptr, 10) : 0;
  }();
  return limit;
}

}  // namespace

OneThread::OneThread() { ++one_thread_scopes; }
OneThread::~OneThread() { --one_thread_scopes; }

int get_num_threads() {
  if (one_thread_scopes) return 1;
  if (const int requested = requested_threads.load()) return requested;
  const int cpus = usable_cpus();
  const long limit = environment_limit();
  return limit > 0 && limit < cpus ? static_cast<int>(limit) : cpus;
}

void set_num_threads(int n) {
  if (n < 0) throw std::invalid_argument("the number of threads cannot be negative");
  requested_threads.store(n);
}

void set_interrupt_check(bool (*check)()) { interrupt_check.store(check); }

void poll_interrupt() {
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point last;
  if (caller_failed && caller_failed->load()) throw Interrupted();
  const auto check = interrupt_check.load();
  if (!check || caller_failed) return;
  const auto now = Clock::now();
  if (now - last < std::chrono::milliseconds(50)) return;
  last = now;
  if (check()) throw Interrupted();
}

std::size_t threads_for(double nanoseconds) {
  const double worth = nanoseconds / kNanosecondsPerThread;
  return worth < 2 ? 1 : static_cast<std::size_t>(std::min<double>(worth, get_num_threads()));
}

void run_tasks(std::size_t tasks, double nanoseconds, void (*run)(const void*, std::size_t),
               const void* context) {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  const auto work = [&](bool is_caller) {
    if (!is_caller) caller_failed = &failed;
    try {
      for (std::size_t i; (i = next.fetch_add(1)) < tasks;) {
        run(context, i);
        poll_interrupt();
      }
    } catch (...) {
      next.store(tasks);
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };

  const std::size_t threads = std::min(tasks, threads_for(nanoseconds));
  std::vector<std::thread> helpers;
  try {
    while (helpers.size() + 1 < threads) helpers.emplace_back(work, false);
  } catch (const std::exception&) {
    // The system has no more threads to give. Those that did start share the work.
  }
  work(true);
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace bcimi
