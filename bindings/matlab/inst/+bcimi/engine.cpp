// bcimi.engine(COMMAND, ...): the calls of bcimi.h, for bcimi.Decoder. Text crosses as UTF-8 bytes.
#include <bcimi/bcimi.h>

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "mex.h"

namespace {

struct Entry {
  bcimi_decoder* decoder;
  size_t rows;  // that a chunk has
};

// By number, so that no value from MATLAB is taken for an address.
std::map<double, Entry> decoders;
double latest = 0;

struct Failure {
  const char *identifier, *message;
};

void require(bool holds, const char* otherwise) {
  if (!holds) throw Failure{"bcimi:invalidArgument", otherwise};
}

void check(bcimi_status status) {
  if (status == BCIMI_BAD_MODEL) throw Failure{"bcimi:badModel", bcimi_last_error()};
  if (status != BCIMI_OK) require(false, bcimi_last_error());
}

std::string bytes_of(const mxArray* array) {
  require(array && mxIsUint8(array), "bytes must be of class uint8");
  const auto* first = static_cast<const char*>(mxGetData(array));
  return {first, first + mxGetNumberOfElements(array)};
}

mxArray* array_of(const std::string& bytes) {
  mxArray* array = mxCreateNumericMatrix(1, bytes.size(), mxUINT8_CLASS, mxREAL);
  std::copy(bytes.begin(), bytes.end(), static_cast<char*>(mxGetData(array)));
  return array;
}

double number(const mxArray* array) {
  require(array && (mxIsNumeric(array) || mxIsLogical(array)) && mxGetNumberOfElements(array) == 1,
          "a single number is needed");
  return mxGetScalar(array);
}

mxArray* names(const bcimi_decoder* decoder, const char* (*name_at)(const bcimi_decoder*, size_t)) {
  size_t count = 0;
  while (name_at(decoder, count)) ++count;
  mxArray* cells = mxCreateCellMatrix(1, count);
  for (size_t k = 0; k < count; ++k) mxSetCell(cells, k, array_of(name_at(decoder, k)));
  return cells;
}

mxArray* cells(const std::vector<mxArray*>& items) {
  mxArray* result = mxCreateCellMatrix(1, items.size());
  for (size_t k = 0; k < items.size(); ++k) mxSetCell(result, k, items[k]);
  return result;
}

// x is times by channels, which in column-major order is what C takes. A window is a column.
mxArray* process(bcimi_decoder* decoder, size_t rows, const mxArray* x) {
  require(x && mxIsDouble(x) && !mxIsComplex(x) && !mxIsSparse(x) && mxGetN(x) == rows,
          "a chunk must be real, with a row for each channel");
  size_t count = 0;
  const size_t times = mxGetM(x);
  bcimi_decoder_process(decoder, nullptr, times, nullptr, nullptr, nullptr, 0, &count);  // counts
  std::vector<bcimi_window> windows(count);
  mxArray* table = mxCreateDoubleMatrix(3, count, mxREAL);
  mxArray* control = mxCreateDoubleMatrix(bcimi_decoder_axes(decoder), count, mxREAL);
  mxArray* proba = mxCreateDoubleMatrix(bcimi_decoder_classes(decoder), count, mxREAL);
  check(bcimi_decoder_process(decoder, mxGetPr(x), times, windows.data(), mxGetPr(control),
                              mxGetPr(proba), count, &count));
  double* next = mxGetPr(table);
  for (const bcimi_window& window : windows) {
    for (const double value : {window.time, 1.0 * window.valid, window.event + 1.0})
      *next++ = value;
  }
  return cells({table, control, proba});
}

void set_input(bcimi_decoder* decoder, double sfreq, const mxArray* channels) {
  require(channels && mxIsCell(channels) && !mxIsEmpty(channels), "channels must be some names");
  std::vector<std::string> texts(mxGetNumberOfElements(channels));
  std::vector<const char*> places;
  for (std::string& text : texts) {
    places.push_back((text = bytes_of(mxGetCell(channels, places.size()))).c_str());
  }
  check(bcimi_decoder_set_input(decoder, sfreq, places.data(), places.size()));
}

mxArray* load(const std::string& bytes) {
  bcimi_decoder* decoder;
  check(bcimi_decoder_load(bytes.data(), bytes.size(), &decoder));
  decoders[++latest] = {decoder, bcimi_decoder_channels(decoder)};
  if (!mexIsLocked()) mexLock();  // so that `clear` does not hand out a number again
  const double sfreq = bcimi_decoder_sfreq(decoder);
  const double cue = static_cast<double>(bcimi_decoder_cue(decoder)) / sfreq;
  return cells({mxCreateDoubleScalar(latest), mxCreateDoubleScalar(sfreq),
                bcimi_decoder_is_cued(decoder) ? mxCreateDoubleScalar(cue)
                                               : mxCreateDoubleMatrix(0, 0, mxREAL),
                names(decoder, bcimi_decoder_channel_name),
                names(decoder, bcimi_decoder_class_name), names(decoder, bcimi_decoder_axis_name)});
}

mxArray* call(const std::string& command, const mxArray* first, const mxArray* a,
              const mxArray* b) {
  if (command == "load") return load(bytes_of(first));
  const auto found = decoders.find(number(first));
  require(found != decoders.end(), "this decoder is closed, or was saved; open its model again");
  bcimi_decoder* const decoder = found->second.decoder;
  size_t& rows = found->second.rows;
  if (command == "process") return process(decoder, rows, a);
  if (command == "save") {
    std::string bytes = bytes_of(a);
    check(bcimi_decoder_store_adaptation(decoder, &bytes[0], bytes.size()));
    return array_of(bytes);
  }
  if (command == "channelStatus") {
    std::string statuses(bcimi_decoder_channels(decoder), 0);
    for (size_t k = 0; k < statuses.size(); ++k) {
      statuses[k] = static_cast<char>(bcimi_decoder_channel_status(decoder, k));
    }
    return array_of(statuses);
  }
  if (command == "setInput") {
    set_input(decoder, number(a), b);
    rows = mxGetNumberOfElements(b);
  } else if (command == "delete") {
    bcimi_decoder_destroy(decoder);
    decoders.erase(found);
  } else {
    check(command == "startTrial"       ? bcimi_decoder_start_trial(decoder)
          : command == "adapt"          ? bcimi_decoder_adapt(decoder, number(a) != 0)
          : command == "mark"           ? bcimi_decoder_mark(decoder, static_cast<int>(number(a)))
          : command == "update"         ? bcimi_decoder_update(decoder)
          : command == "setSensitivity" ? bcimi_decoder_set_sensitivity(decoder, number(a))
          : command == "reset"          ? bcimi_decoder_reset(decoder)
                                        : (require(false, "no such command"), BCIMI_OK));
  }
  return nullptr;
}

}  // namespace

void mexFunction(int, mxArray* out[], int count, const mxArray* in[]) {
  Failure failure = {"bcimi:outOfMemory", "out of memory"};
  try {
    char command[32];
    require(count > 1 && !mxGetString(in[0], command, sizeof command), "use bcimi.Decoder");
    out[0] = call(command, in[1], count > 2 ? in[2] : nullptr, count > 3 ? in[3] : nullptr);
    return;
  } catch (const Failure& caught) {
    failure = caught;
  } catch (const std::bad_alloc&) {
  }
  mexErrMsgIdAndTxt(failure.identifier, "%s", failure.message);
}
