// What a stage is made from: its entry in the model, its inputs, and a budget of memory.
#pragma once

#include <initializer_list>
#include <vector>

#include "engine/arrays.hpp"
#include "engine/fields.hpp"
#include "signal/window_clock.hpp"
#include "stages/port.hpp"

namespace bcimi {

using std::size_t;

// Counts doubles before they are allocated, so that no file can ask for a huge allocation.
class Budget {
 public:
  static constexpr double kMost = 0x1p27;  // 1 GiB

  explicit Budget(double values = kMost) : limit_(values) {}

  // Claims the product of the sizes, and returns it.
  size_t claim(std::initializer_list<size_t> sizes);

 private:
  double limit_, used_ = 0;
};

// Finite doubles in row-major order. No axis is empty.
struct Array {
  std::vector<size_t> shape;
  std::vector<double> values;

  const double* data() const { return values.data(); }
  size_t size() const { return values.size(); }
  double operator[](size_t k) const { return values[k]; }
};

constexpr size_t kAny = 0;  // in a shape

class Settings : public Fields {
 public:
  Settings(Fields fields, std::vector<const Port*> inputs, const Arrays& arrays,
           WindowClock windows, Budget& memory);

  // The next of the stage's inputs.
  const Port& signal() { return next_input(Port::signal, kAny); }
  const Port& table(size_t width = kAny) { return next_input(Port::table, width); }
  bool has_input() const { return taken_ < inputs_.size(); }

  Array array(const std::string& key, std::initializer_list<size_t> shape);

  // A vector of whole numbers below `end`.
  std::vector<size_t> indices(const std::string& key, size_t end);

  const WindowClock clock;
  Budget& budget;

 private:
  const Port& next_input(Port::Layout layout, size_t width);

  std::vector<const Port*> inputs_;
  const Arrays& arrays_;
  size_t taken_ = 0;
};

}  // namespace bcimi
