// Prints what run_model.c does, through bcimi::Decoder with the layout of release 0.2.0.
#include <bcimi/decoder.hpp>
#include <cstdio>

int main(int, char** words) {
  try {
    bcimi::Decoder::load("", 0);
    return 1;
  } catch (const bcimi::BadModel&) {
  }
  struct {
    bcimi::Decoder decoder;
    char beyond[64] = {};  // which a larger layout would overwrite
  } own = {bcimi::Decoder::open(words[1])};
  own.decoder = bcimi::Decoder::open(words[1]);
  std::FILE* file = std::fopen(words[2], "rb");
  std::vector<float> x(own.decoder.channel_names().size());
  std::vector<double> values(own.decoder.axes() + own.decoder.class_names().size());
  for (bcimi_window w; std::fread(x.data(), sizeof x[0], x.size(), file);) {
    if (!own.decoder.process_interleaved(x.data(), 1, &w, values.data(),
                                         values.data() + own.decoder.axes())) {
      continue;
    }
    std::printf("%.17g %d %d", w.time, w.valid, w.event);
    for (const double value : values) std::printf(" %.17g", value);
    std::printf("\n");
  }
  return std::string(own.beyond, 64) != std::string(64, 0);
}
