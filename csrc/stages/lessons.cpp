// The stretches of signal that the adaptive stages learn from. Lesson j has `length` samples from
// start + j every. Without `every`, there is one in each trial.
//
// The inputs are the channel checks and the decoder's output. A lesson counts if none of its
// windows has a fault, and the output is finite at its end. The stage gives 1 in a window that ends
// such a lesson while the stream adapts, and otherwise 0. The teacher is the output at that end,
// or with `usual` what ClassRuns makes of it. In a lesson that is marked, it is the marks.
#include <cmath>
#include <optional>

#include "stages/class_runs.hpp"
#include "stages/faults.hpp"
#include "stages/marks.hpp"
#include "stages/stage.hpp"

namespace bcimi {
namespace {

class Lessons : public Teacher {
 public:
  explicit Lessons(Settings& s)
      : checks_(s.table(kCheckColumns)),
        output_(s.table()),
        start_(s.count("start")),
        every_(s.has("every") ? s.count("every", 1) : 0),
        marks_(output_.width) {
    length = s.count("length", s.clock.window(), size_t{1} << 30);
    width = output_.width;
    const size_t step = s.clock.step();
    require((start_ + length - s.clock.window()) % step == 0 && every_ % step == 0,
            "a lesson must end where a window does");
    require(!every_ || every_ >= length, "lessons must not overlap");
    if (s.has("usual")) runs_.emplace(s, width);
    out = {Port::table, 1};
  }

  void process(const Block& block) override { std::fill_n(out.data, block.windows, 0.0); }

  std::uint64_t to_next_end(std::uint64_t position) const override {
    const std::uint64_t end = start_at(position) + length;
    return end > position ? end - position : kLargestCount;
  }

  bool teach(const Block& block, Lesson& lesson) override {
    const std::uint64_t from = block.clock.position(), to = from + block.times;
    const std::uint64_t start = start_at(from), end = start + length;
    if (to <= start || from >= end) return false;
    if (from <= start) {
      faults_ = 0;
    } else if (from != seen_until_) {
      return false;
    }
    seen_until_ = to;
    lesson.first_sample = from < start ? as_size(start - from) : 0;
    lesson.samples = block.times - lesson.first_sample;
    lesson.earlier_samples = as_size(from + lesson.first_sample - start);
    size_t k = 0;
    while (k < block.windows && block.number(k) * block.clock.step() < start) ++k;
    lesson.first_window = k;
    lesson.windows = block.windows - k;
    for (; k < block.windows; ++k) {
      const double found = *checks_.row(k);
      faults_ |= found >= 0 && found < 16 ? static_cast<unsigned>(found) : unsigned{kMissing};
    }
    lesson.teacher = to == end ? output_.row(block.windows - 1) : nullptr;
    if (lesson.teacher) {
      for (size_t j = 0; j < width; ++j) {
        if (!std::isfinite(lesson.teacher[j])) faults_ |= kMissing;
      }
      *out.row(block.windows - 1) = !faults_;
      if (runs_ && !faults_) lesson.teacher = runs_->shares(lesson.teacher);
      if (const double* known = marks_.shares(start, end)) lesson.teacher = known;
    }
    lesson.faults = faults_;
    return true;
  }

  void mark(std::uint64_t position, int label) override { marks_.mark(position, label); }

  const double* marked(const Block& block, size_t k) override {
    if (*checks_.row(k) != 0 || !std::isfinite(*output_.row(k))) return nullptr;
    const std::uint64_t start = block.number(k) * block.clock.step();
    return marks_.shares(start, start + block.clock.window());
  }

  void start_trial() override {
    seen_until_ = faults_ = 0;
    marks_.reset();
  }

  void reset() override {
    start_trial();
    if (runs_) runs_->reset();
  }

  void carry(State& state) override {
    state.count(seen_until_);
    state.count(faults_);
    if (runs_) runs_->carry(state);
  }

 private:
  // The start of the first lesson that ends after the position, or of the only one.
  std::uint64_t start_at(std::uint64_t position) const {
    if (!every_ || position < start_ + length) return start_;
    return start_ + ((position - start_ - length) / every_ + 1) * every_;
  }

  const Port &checks_, &output_;
  size_t start_, every_;
  Marks marks_;
  std::uint64_t seen_until_ = 0;
  unsigned faults_ = 0;
  std::optional<ClassRuns> runs_;
};

}  // namespace

extern StageMaker* const make_lessons = make<Lessons>;

}  // namespace bcimi
