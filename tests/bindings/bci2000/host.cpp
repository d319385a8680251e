// host MODEL SAMPLES NAME...: takes the filter through two runs of 160 Hz in blocks of 8 samples,
// and prints each block's states and output.
#include <cstdio>
#include <fstream>

#include "BCIStream.h"
#include "GenericFilter.h"

int main(int count, char** words) {
  GenericFilter& filter = the_filter();
  filter.Publish();
  filter.Parameter("BcimiModel").text = words[1];
  SignalProperties in(0, 8), out(0, 0);
  in.labels.assign(words + 3, words + count);
  in.SetUpdateRate(20);
  filter.Preflight(in, out);
  if (!bcierr.str().empty()) return std::fputs(bcierr.str().c_str(), stderr), 1;
  filter.Initialize(in, out);
  GenericSignal input(in), output(out);
  std::vector<float> x(8 * in.labels.size());
  for (int run = 0; run < 2; ++run) {
    filter.StartRun();
    std::ifstream file(words[2], std::ios::binary);
    while (file.read(reinterpret_cast<char*>(x.data()), 4 * x.size())) {
      for (size_t k = 0; k < x.size(); ++k) input(k % in.Channels(), k / in.Channels()) = x[k];
      filter.Process(input, output);
      std::printf("%d %d", filter.State("BcimiValid"), filter.State("BcimiCommand"));
      for (const auto& row : output.rows) std::printf(" %.17g", row[0]);
      std::printf("\n");
    }
  }
  return !bcierr.str().empty();
}
