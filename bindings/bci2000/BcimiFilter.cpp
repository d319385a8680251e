// A BCI2000 filter that runs a model. Its output is the latest control signal, a channel an axis.
#include <bcimi/bcimi.h>

#include <memory>
#include <string>
#include <vector>

#include "BCIStream.h"
#include "GenericFilter.h"

class BcimiFilter : public GenericFilter {
 public:
  void Publish() override {
    // clang-format off
    BEGIN_PARAMETER_DEFINITIONS
      "Filtering string BcimiModel= % % % % // the model file (inputfile)",
      "Filtering int BcimiAdapt= 0 0 0 1 // follow the signal without labels (boolean)",
    END_PARAMETER_DEFINITIONS
    BEGIN_STATE_DEFINITIONS
      "BcimiValid 1 0 0 0",
      "BcimiCommand 16 0 0 0",  // for one block: a class's number, from 1
    END_STATE_DEFINITIONS
    // clang-format on
  }

  void Preflight(const SignalProperties& input, SignalProperties& output) const override {
    const Decoder trial = Open(input);
    output = SignalProperties(trial ? bcimi_decoder_axes(trial.get()) : 1, 1);
    output.SetUpdateRate(input.UpdateRate());
  }

  void Initialize(const SignalProperties& input, const SignalProperties& output) override {
    decoder_ = Open(input);
    const double samples = input.Elements() * bcimi_decoder_sfreq(decoder_.get());
    windows_.resize(static_cast<size_t>(1.001 * samples / input.SamplingRate()) + 2);
    latest_.resize(output.Channels());
    control_.resize(windows_.size() * latest_.size());
    x_.resize(input.Channels() * input.Elements());
  }

  void StartRun() override {
    Check(bcimi_decoder_reset(decoder_.get()));
    latest_.assign(latest_.size(), 0.0);
    valid_ = 0;
  }

  void Process(const GenericSignal& input, GenericSignal& output) override {
    double* next = x_.data();
    for (int c = 0; c < input.Channels(); ++c) {
      for (int t = 0; t < input.Elements(); ++t) *next++ = input(c, t);
    }
    size_t count = 0;
    if (!Check(bcimi_decoder_process(decoder_.get(), x_.data(), input.Elements(), windows_.data(),
                                     control_.data(), nullptr, windows_.size(), &count))) {
      return;
    }
    int command = 0;
    for (size_t k = 0; k < count; ++k) {
      if (windows_[k].event >= 0) command = windows_[k].event + 1;
      valid_ = windows_[k].valid;
      for (size_t j = 0; j < latest_.size(); ++j) latest_[j] = control_[k * latest_.size() + j];
    }
    for (size_t j = 0; j < latest_.size(); ++j) output(j, 0) = latest_[j];
    State("BcimiValid") = valid_;
    State("BcimiCommand") = command;
  }

 private:
  using Decoder = std::shared_ptr<bcimi_decoder>;

  static bool Check(bcimi_status status) {
    if (status != BCIMI_OK) bcierr << "bcimi: " << bcimi_last_error();
    return status == BCIMI_OK;
  }

  Decoder Open(const SignalProperties& input) const {
    const std::string path = Parameter("BcimiModel");
    const int adapt = Parameter("BcimiAdapt");
    bcimi_decoder* opened;
    if (!Check(bcimi_decoder_open(path.c_str(), &opened))) return nullptr;
    const Decoder decoder(opened, bcimi_decoder_destroy);
    std::vector<std::string> labels(input.Channels());
    std::vector<const char*> names;
    for (std::string& label : labels) {
      names.push_back((label = input.ChannelLabel(names.size())).c_str());
    }
    Check(bcimi_decoder_set_input(opened, input.SamplingRate(), names.data(), names.size()));
    Check(bcimi_decoder_adapt(opened, adapt));
    return decoder;
  }

  Decoder decoder_;
  std::vector<bcimi_window> windows_;
  std::vector<double> x_, control_, latest_;
  int valid_ = 0;
};

Filter(BcimiFilter, 2.C);
