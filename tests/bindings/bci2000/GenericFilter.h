// A stand-in for as much of BCI2000 as the filter uses. As there, a parameter or a state exists
// only once it is defined.
#pragma once

#include <map>
#include <sstream>
#include <string>
#include <vector>

class SignalProperties {
 public:
  SignalProperties(size_t channels, size_t elements) : labels(channels), elements_(elements) {}
  int Channels() const { return static_cast<int>(labels.size()); }
  int Elements() const { return static_cast<int>(elements_); }
  std::string ChannelLabel(size_t k) const { return labels.at(k); }
  double SamplingRate() const { return update_rate_ * Elements(); }
  double UpdateRate() const { return update_rate_; }
  void SetUpdateRate(double rate) { update_rate_ = rate; }

  std::vector<std::string> labels;

 private:
  size_t elements_;
  double update_rate_ = 0;
};

struct GenericSignal : SignalProperties {
  explicit GenericSignal(const SignalProperties& properties)
      : SignalProperties(properties), rows(Channels(), std::vector<double>(Elements())) {}
  double operator()(size_t c, size_t t) const { return rows.at(c).at(t); }
  double& operator()(size_t c, size_t t) { return rows.at(c).at(t); }

  std::vector<std::vector<double>> rows;
};

struct ParamRef {
  operator std::string() const { return text; }
  operator int() const { return std::stoi(text); }

  std::string text;
};

class GenericFilter {
 public:
  virtual ~GenericFilter() = default;
  virtual void Publish() = 0;
  virtual void Preflight(const SignalProperties&, SignalProperties&) const = 0;
  virtual void Initialize(const SignalProperties&, const SignalProperties&) = 0;
  virtual void StartRun() = 0;
  virtual void Process(const GenericSignal&, GenericSignal&) = 0;

  ParamRef& Parameter(const std::string& name) const { return parameters_.at(name + "="); }
  int& State(const std::string& name) { return states_.at(name); }

 protected:
  void DefineParameters(std::initializer_list<const char*> lines) {
    for (std::string section, type, name; const char* line : lines) {
      std::istringstream words(line);
      words >> section >> type >> name;
      words >> parameters_[name].text;
    }
  }

  void DefineStates(std::initializer_list<std::string> lines) {
    for (const std::string& line : lines) states_[line.substr(0, line.find(' '))] = 0;
  }

 private:
  mutable std::map<std::string, ParamRef> parameters_;
  std::map<std::string, int> states_;
};

GenericFilter& the_filter();

// clang-format off
#define BEGIN_PARAMETER_DEFINITIONS DefineParameters({
#define END_PARAMETER_DEFINITIONS });
#define BEGIN_STATE_DEFINITIONS DefineStates({
#define END_STATE_DEFINITIONS });
#define Filter(Kind, place) GenericFilter& the_filter() { static Kind filter; return filter; }
// clang-format on
