// A list of stages, each of which reads the input or the stages before it.
//
// Samples wait in the input until they complete a window, so a short chunk costs only a copy. The
// stages then run on a block that ends where a window does, or that fills the input. No such cut
// depends on the caller's chunks, so neither does a bit of the output.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

#include "kernels/table.hpp"
#include "runtime/buffer.hpp"
#include "runtime/threads.hpp"
#include "signal/cleaner.hpp"
#include "stages/stage.hpp"

namespace bcimi {

// Sample t of channel c is x[c * channel_stride + t * time_stride].
template <class Number>
struct Samples {
  const Number* x;
  std::ptrdiff_t channel_stride, time_stride;
  size_t times;
};

class Graph {
 public:
  // `model` has a window, a step and the stages. All memory is allocated here.
  Graph(Fields& model, size_t channels, const Arrays& arrays, Budget budget);
  Graph(const Graph&) = delete;

  // The output of the stage with that name, which must have that layout.
  const Port& table(const std::string& name) const;
  const Port& signal(const std::string& name) const;
  bool has(const std::string& name) const { return ports_.count(name); }

  size_t channels() const { return input_.width; }
  const WindowClock& clock() const { return clock_; }

  // How many windows the next `times` samples will complete.
  size_t completes(size_t times) const {
    return as_size(clock_.closed(waiting_ + times) - clock_.closed());
  }

  // Calls done(block) whenever the ports hold new windows.
  template <class Number, class Done>
  void process(Samples<Number> samples, const Done& done) {
    if (interrupted_) throw std::logic_error("the stream was interrupted; reset it to go on");
    interrupted_ = true;
    for (size_t taken = 0; taken < samples.times;) {
      size_t available = std::min(capacity_, waiting_ + samples.times - taken);
      if (adapting_) {
        available =
            as_size(std::min<std::uint64_t>(available, teacher_->to_next_end(clock_.position())));
      }
      Block block = {clock_, available, completes(available - waiting_)};
      if (block.windows) block.times = block.end(block.windows - 1);
      take(samples, taken, block.times - waiting_);
      taken += block.times - waiting_;
      waiting_ = block.times;
      if (!block.windows && waiting_ < capacity_) break;
      for (const auto& stage : stages_) stage->process(block);
      if (marking_) study(block);
      if (adapting_) teach(block);
      clock_.advance(waiting_);
      waiting_ = 0;
      done(block);
      if (taken < samples.times) poll_interrupt();
    }
    interrupted_ = false;
  }

  void reset();
  void start_trial();

  // Starts or stops adapting. What was learned stays until reset(). Throws std::invalid_argument
  // if the model has no lessons.
  void adapt(bool on);

  // The class holds from `ahead` samples after those taken so far. The label must be a column of
  // the lessons' output, or -1. Both throw std::invalid_argument if the model cannot learn so.
  void mark(int label, size_t ahead);
  void update();

  // In false events a minute. It outlasts reset(). Throws std::invalid_argument if no stage has
  // such a setting.
  void set_sensitivity(double rate);

  // What each adaptive stage has learned, by the name of the array that it started from.
  std::map<std::string, std::vector<double>> learned() const;

  // Empty without a stage that watches the channels.
  const ChannelStatus& channel_status() const { return *status_; }

  // Those of the stages that the list starts with.
  std::vector<const Cleaner*> first_cleaners() const;

  // The sum over its cleaners.
  std::uint64_t filled() const;

  // As in FilterBank.
  std::vector<double> save();
  void restore(const std::vector<double>& saved);

 private:
  template <class Number>
  void take(Samples<Number> samples, size_t start, size_t count) {
    const Number* from = samples.x + static_cast<std::ptrdiff_t>(start) * samples.time_stride;
    const auto copy = kernels().arrays->copy;
    for (size_t c = 0; c < input_.width; ++c) {
      const Number* x = from + static_cast<std::ptrdiff_t>(c) * samples.channel_stride;
      double* y = input_.row(c) + waiting_;
      if constexpr (std::is_same_v<Number, double>) {
        if (samples.time_stride == 1) {
          copy(x, count, y);
          continue;
        }
      }
      for (size_t t = 0; t < count; ++t)
        y[t] = x[static_cast<std::ptrdiff_t>(t) * samples.time_stride];
    }
  }

  void add_stage(Json entry, const Arrays& arrays, Budget& budget);
  void study(const Block& block);
  void teach(const Block& block);
  void allocate(Budget& budget);
  std::vector<double> carry(State state);

  WindowClock clock_;
  Port input_;
  std::vector<std::unique_ptr<Stage>> stages_;
  std::map<std::string, const Port*> ports_;
  std::vector<Buffer<double>> buffers_;
  const ChannelStatus no_status_, *status_ = &no_status_;
  std::map<std::string, const Learned*> learners_;
  Teacher* teacher_ = nullptr;
  bool adapting_ = false, marking_ = false;
  size_t capacity_ = 0, waiting_ = 0;  // in samples
  bool interrupted_ = false;           // which leaves the stages at different times
};

}  // namespace bcimi
