// The one parallel loop. Threads live only for the call, so there is no pool to break after a fork.
#pragma once

#include <cstddef>

namespace bcimi {

// Work shorter than this stays on the calling thread: starting another would cost as much.
constexpr double kNanosecondsPerThread = 150e3;

// Throws Interrupted if the host asks for it. The host is asked at most every 50 ms, and only by
// the thread that called the library. A long task should poll.
void poll_interrupt();

// While one lives, this thread's calls start no others, and so allocate nothing.
struct OneThread {
  OneThread();
  ~OneThread();
  OneThread(const OneThread&) = delete;
};

// How many threads work of that length is worth: at least one.
std::size_t threads_for(double nanoseconds);

void run_tasks(std::size_t tasks, double nanoseconds, void (*run)(const void*, std::size_t),
               const void* context);

// Calls task(0) to task(tasks - 1), in any order, given an estimate of their total time. Callers
// cut work into tasks by its size alone, and add up results in task order, so that no result
// depends on the number of threads.
template <class Task>
void parallel_for(std::size_t tasks, double nanoseconds, const Task& task) {
  if (nanoseconds < kNanosecondsPerThread) {
    for (std::size_t i = 0; i < tasks; ++i) task(i);
    return;
  }
  const auto run = [](const void* context, std::size_t i) {
    (*static_cast<const Task*>(context))(i);
  };
  run_tasks(tasks, nanoseconds, run, &task);
}

constexpr std::size_t divide_up(std::size_t n, std::size_t unit) { return (n + unit - 1) / unit; }
constexpr std::size_t round_up(std::size_t n, std::size_t unit) {
  return divide_up(n, unit) * unit;
}

}  // namespace bcimi
