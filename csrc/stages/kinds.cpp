// Every kind of stage. A kind's name and meaning never change once it is released.
#include "stages/stage.hpp"

namespace bcimi {

extern StageMaker* const make_adaptive_ar;
extern StageMaker* const make_add_variance;
extern StageMaker* const make_affine;
extern StageMaker* const make_align;
extern StageMaker* const make_burg_spectra;
extern StageMaker* const make_channel_checks;
extern StageMaker* const make_commands;
extern StageMaker* const make_decision;
extern StageMaker* const make_fill_gaps;
extern StageMaker* const make_filter;
extern StageMaker* const make_fir;
extern StageMaker* const make_gate;
extern StageMaker* const make_join;
extern StageMaker* const make_last_sample;
extern StageMaker* const make_lessons;
extern StageMaker* const make_log;
extern StageMaker* const make_log_map;
extern StageMaker* const make_lookup;
extern StageMaker* const make_lost_channels;
extern StageMaker* const make_markov_filter;
extern StageMaker* const make_mix;
extern StageMaker* const make_one_vs_one;
extern StageMaker* const make_predict_channels;
extern StageMaker* const make_rbf;
extern StageMaker* const make_remove_hum;
extern StageMaker* const make_rest_baseline;
extern StageMaker* const make_ridge;
extern StageMaker* const make_running_mean;
extern StageMaker* const make_running_sum;
extern StageMaker* const make_sample_covariance;
extern StageMaker* const make_softmax;
extern StageMaker* const make_spacing_entropy;
extern StageMaker* const make_square;
extern StageMaker* const make_subtract_first;
extern StageMaker* const make_tangent_map;
extern StageMaker* const make_tangent_scores;
extern StageMaker* const make_window_covariance;
extern StageMaker* const make_window_power;

std::unique_ptr<Stage> make_stage(const std::string& kind, Settings& settings) {
  const std::pair<const char*, StageMaker*> makers[] = {
      {"adaptive_ar", make_adaptive_ar},
      {"add_variance", make_add_variance},
      {"affine", make_affine},
      {"align", make_align},
      {"burg_spectra", make_burg_spectra},
      {"channel_checks", make_channel_checks},
      {"commands", make_commands},
      {"decision", make_decision},
      {"fill_gaps", make_fill_gaps},
      {"filter", make_filter},
      {"fir", make_fir},
      {"gate", make_gate},
      {"join", make_join},
      {"last_sample", make_last_sample},
      {"lessons", make_lessons},
      {"log", make_log},
      {"log_map", make_log_map},
      {"lookup", make_lookup},
      {"lost_channels", make_lost_channels},
      {"markov_filter", make_markov_filter},
      {"mix", make_mix},
      {"one_vs_one", make_one_vs_one},
      {"predict_channels", make_predict_channels},
      {"rbf", make_rbf},
      {"remove_hum", make_remove_hum},
      {"rest_baseline", make_rest_baseline},
      {"ridge", make_ridge},
      {"running_mean", make_running_mean},
      {"running_sum", make_running_sum},
      {"sample_covariance", make_sample_covariance},
      {"softmax", make_softmax},
      {"spacing_entropy", make_spacing_entropy},
      {"square", make_square},
      {"subtract_first", make_subtract_first},
      {"tangent_map", make_tangent_map},
      {"tangent_scores", make_tangent_scores},
      {"window_covariance", make_window_covariance},
      {"window_power", make_window_power},
  };
  for (const auto& [name, maker] : makers) {
    if (kind == name) return maker(settings);
  }
  throw std::invalid_argument("this bcimi does not know that kind of stage; upgrade bcimi");
}

}  // namespace bcimi
