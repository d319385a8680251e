#include "engine/graph.hpp"

#include <cmath>

namespace bcimi {
namespace {

constexpr size_t kMostStages = 256, kMostInputs = 64;
constexpr size_t kLongestWindow = size_t{1} << 30,
                 kLongestStep = size_t{1} << (sizeof(size_t) < 8 ? 30 : 40);
// A block's widest signal stays in the cache, and its widest table is worth a second thread.
constexpr size_t kSignalValues = 1 << 16, kTableValues = 1 << 19;

WindowClock clock_of(Fields& model) {
  return {model.count("window", 1, kLongestWindow), model.count("step", 1, kLongestStep)};
}

}  // namespace

Graph::Graph(Fields& model, size_t channels, const Arrays& arrays, Budget budget)
    : clock_(clock_of(model)), input_{Port::signal, channels}, ports_{{"input", &input_}} {
  require(channels, "a model needs a channel");
  kernels();  // fills the dispatch table now, so that processing does not
  const Json stages = model.value("stages");
  for (const Json& entry : within("stages", [&] { return stages.items(kMostStages); })) {
    within("stage " + std::to_string(stages_.size() + 1),
           [&] { add_stage(entry, arrays, budget); });
  }
  for (const auto& learner : learners_) {
    const size_t width = learner.second->teacher_width;
    require(!teacher_ || !width || width == teacher_->width,
            "an adaptive stage expects another output than the lessons have");
  }
  allocate(budget);
  reset();
}

void Graph::add_stage(Json entry, const Arrays& arrays, Budget& budget) {
  Fields fields(entry);
  const std::string kind = fields.text("kind");
  within(in_quotes(kind), [&] {
    std::vector<const Port*> inputs;
    if (fields.has("inputs")) {
      for (const std::string& name : fields.texts("inputs", kMostInputs)) {
        require(has(name), "no earlier stage is named " + in_quotes(name));
        inputs.push_back(ports_.at(name));
      }
    } else {
      inputs.push_back(stages_.empty() ? &input_ : &stages_.back()->out);
    }
    Settings settings(fields, inputs, arrays, clock_, budget);
    stages_.push_back(make_stage(kind, settings));
    require(!settings.has_input(), "it has too many inputs");
    budget.claim({stages_.back()->out.width});  // which keeps every product of widths in range
    if (const ChannelStatus* status = stages_.back()->channel_status()) {
      require(status->now.size() == channels(), "it must watch the model's own channels");
      status_ = status;
    }
    if (const Learned* learned = stages_.back()->learned()) {
      const std::string array = Fields(settings.value("learned")).text("array");
      require(learners_.emplace(array, learned).second, in_quotes(array) + " is used twice");
    }
    if (Teacher* teacher = stages_.back()->teacher()) {
      require(!teacher_, "a model has only one such stage");
      teacher_ = teacher;
    }
    if (settings.has("name")) {
      const std::string name = settings.text("name");
      require(ports_.emplace(name, &stages_.back()->out).second, in_quotes(name) + " is taken");
    }
    settings.refuse_unread();
  });
}

void Graph::allocate(Budget& budget) {
  std::vector<Port*> ports = {&input_};
  for (const auto& stage : stages_) ports.push_back(&stage->out);
  size_t widest[] = {1, 1};  // by layout
  for (const Port* port : ports) widest[port->layout] = std::max(widest[port->layout], port->width);
  const size_t windows = std::clamp<size_t>(kTableValues / widest[Port::table], 1, 256);
  capacity_ = std::min(std::clamp<size_t>(kSignalValues / widest[Port::signal], 64, 2048),
                       windows * clock_.step());
  const Capacity capacity = {capacity_, divide_up(capacity_, clock_.step()),
                             teacher_ ? teacher_->length : 0};
  for (Port* port : ports) {
    const bool is_signal = port->layout == Port::signal;
    port->pitch = is_signal ? odd_pitch(capacity.times) : port->width;
    const size_t rows = is_signal ? port->width + kTileRows : capacity.windows;
    port->data = buffers_.emplace_back(budget.claim({rows, port->pitch}), 0).data();
  }
  for (const auto& stage : stages_) stage->reserve(capacity, budget);
}

const Port& Graph::table(const std::string& name) const {
  require(has(name) && ports_.at(name)->layout == Port::table,
          "no stage that gives a table is named " + in_quotes(name));
  return *ports_.at(name);
}

const Port& Graph::signal(const std::string& name) const {
  require(has(name) && ports_.at(name)->layout == Port::signal,
          "no stage that gives a signal is named " + in_quotes(name));
  return *ports_.at(name);
}

void Graph::adapt(bool on) {
  require(teacher_ || !on,
          "this model holds nothing to adapt to, as is so for files of format 1; calibrate again");
  adapting_ = on;
}

void Graph::mark(int label, size_t ahead) {
  if (!teacher_) adapt(true);  // which says why not
  if (label < -1 || label >= static_cast<int>(teacher_->width)) {
    throw std::invalid_argument("a mark must be the index of a class, or -1");
  }
  for (size_t k = 0; !marking_ && k < stages_.size(); ++k) stages_[k]->expect_marks();
  marking_ = true;
  teacher_->mark(clock_.position() + waiting_ + ahead, label);
}

void Graph::update() {
  bool changed = false;
  for (const auto& stage : stages_) changed |= stage->update(changed);
  require(changed, "only a starter's weights learn from marks; update this model in Python");
}

void Graph::set_sensitivity(double rate) {
  // Unlike require, these allocate nothing when all is well.
  if (!(rate >= 0 && std::isfinite(rate))) {
    throw std::invalid_argument("the false events a minute must be finite, and at least 0");
  }
  bool taken = false;
  for (const auto& stage : stages_) taken |= stage->set_sensitivity(rate);
  if (!taken) {
    throw std::invalid_argument(
        "this model's sensitivity is fixed; calibrate a default self-paced decoder");
  }
}

std::map<std::string, std::vector<double>> Graph::learned() const {
  std::map<std::string, std::vector<double>> arrays;
  for (const auto& [name, learned] : learners_) arrays[name] = learned->values;
  return arrays;
}

std::vector<const Cleaner*> Graph::first_cleaners() const {
  std::vector<const Cleaner*> found;
  for (size_t k = 0; k < stages_.size() && stages_[k]->cleaner(); ++k) {
    found.push_back(stages_[k]->cleaner());
  }
  return found;
}

std::uint64_t Graph::filled() const {
  std::uint64_t sum = 0;
  for (const auto& stage : stages_) sum += stage->cleaner() ? stage->cleaner()->filled() : 0;
  return sum;
}

void Graph::study(const Block& block) {
  for (size_t k = 0; k < block.windows; ++k) {
    if (const double* shares = teacher_->marked(block, k)) {
      for (const auto& stage : stages_) stage->study(k, shares);
    }
  }
}

void Graph::teach(const Block& block) {
  if (Lesson lesson; teacher_->teach(block, lesson)) {
    for (const auto& stage : stages_) stage->learn(lesson);
  }
}

void Graph::reset() {
  start_trial();
  for (const auto& stage : stages_) stage->reset();
}

void Graph::start_trial() {
  for (const auto& stage : stages_) stage->start_trial();
  clock_.reset();
  waiting_ = 0;
  interrupted_ = false;
}

std::vector<double> Graph::save() { return carry(State()); }

void Graph::restore(const std::vector<double>& saved) { carry(State(saved)); }

std::vector<double> Graph::carry(State state) {
  std::uint64_t position = clock_.position();
  state.count(position);
  clock_.reset();
  clock_.advance(position);
  state.count(waiting_);
  state.count(interrupted_);
  state.count(adapting_);
  adapt(adapting_);
  state.values(input_.data, input_.width * input_.pitch);
  for (const auto& stage : stages_) stage->carry(state);
  return state.finish();
}

}  // namespace bcimi
