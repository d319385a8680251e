#include "stages/settings.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace bcimi {
namespace {

template <class Sizes>
std::string shown(const Sizes& shape, const char* zero) {
  std::string text;
  for (const size_t n : shape) text += (text.empty() ? "" : ", ") + (n ? std::to_string(n) : zero);
  return "(" + text + ")";
}

}  // namespace

size_t Budget::claim(std::initializer_list<size_t> sizes) {
  double product = 1;
  for (const size_t size : sizes) product *= static_cast<double>(size);
  require((used_ += product) <= limit_,
          "it would take over " + std::to_string(static_cast<size_t>(limit_) >> 17) +
              " MiB of memory; use fewer channels, a shorter window or a longer step");
  return static_cast<size_t>(product);
}

Settings::Settings(Fields fields, std::vector<const Port*> inputs, const Arrays& arrays,
                   WindowClock windows, Budget& memory)
    : Fields(std::move(fields)),
      clock(windows),
      budget(memory),
      inputs_(std::move(inputs)),
      arrays_(arrays) {}

const Port& Settings::next_input(Port::Layout layout, size_t width) {
  require(has_input(), "it has too few inputs");
  const Port& port = *inputs_[taken_++];
  const std::string which = "input " + std::to_string(taken_);
  require(port.layout == layout,
          which + " must be a " + (layout == Port::table ? "table" : "signal"));
  require(width == kAny || port.width == width, which + " must have " + std::to_string(width) +
                                                    " columns, not " + std::to_string(port.width));
  return port;
}

Array Settings::array(const std::string& key, std::initializer_list<size_t> shape) {
  return within(key, [&, entry = value(key)] {
    const std::string name = Fields(entry).text("array");
    require(arrays_.count(name), "the file has no array of doubles named " + in_quotes(name));
    const ArrayView& view = arrays_.at(name);
    const auto fits = [](size_t is, size_t wanted) {
      return is && (wanted == kAny || is == wanted);
    };
    require(std::equal(view.shape.begin(), view.shape.end(), shape.begin(), shape.end(), fits),
            "its shape must be " + shown(shape, "any") + ", not " + shown(view.shape, "0"));
    // A stage may keep a second copy, padded or laid out anew.
    Array copy = {view.shape, {}};
    copy.values.resize(budget.claim({2, static_cast<size_t>(view.size())}) / 2);
    std::memcpy(copy.values.data(), view.bytes, copy.size() * sizeof(double));
    require(std::all_of(copy.values.begin(), copy.values.end(),
                        [](double x) { return std::isfinite(x); }),
            "it holds NaN or infinity");
    return copy;
  });
}

std::vector<size_t> Settings::indices(const std::string& key, size_t end) {
  std::vector<size_t> found;
  for (const double x : array(key, {kAny}).values) {
    if (x < 0 || x >= static_cast<double>(end) || x != std::floor(x)) {
      throw std::invalid_argument(key + " must hold whole numbers below " + std::to_string(end));
    }
    found.push_back(static_cast<size_t>(x));
  }
  return found;
}

}  // namespace bcimi
