// What keeps an exception, a null pointer or a short array from crossing the C interface.
#pragma once

#include <new>

#include "bcimi/bcimi.h"
#include "bcimi/decoder.hpp"
#include "bcimi/runtime.hpp"
#include "runtime/threads.hpp"

namespace bcimi::c {

// Keeps `why` for bcimi_last_error, and returns the status.
bcimi_status fail(bcimi_status status, const char* why);

// Runs the call if its pointers are all there, and turns any exception into a status.
template <class Call>
bcimi_status guarded(bool has_pointers, const Call& call) {
  if (!has_pointers) return fail(BCIMI_INVALID_ARGUMENT, "a pointer that is needed is null");
  try {
    call();
    return BCIMI_OK;
  } catch (const std::bad_alloc&) {
    return fail(BCIMI_OUT_OF_MEMORY, "out of memory");
  } catch (const BadModel& error) {
    return fail(BCIMI_BAD_MODEL, error.what());
  } catch (const CannotRead& error) {
    return fail(BCIMI_CANNOT_READ, error.what());
  } catch (const std::logic_error& error) {
    return fail(BCIMI_INVALID_ARGUMENT, error.what());
  } catch (const Interrupted& error) {
    return fail(BCIMI_INTERRUPTED, error.what());
  } catch (const std::exception& error) {
    return fail(BCIMI_INTERNAL_ERROR, error.what());
  }
}

template <class Call>
bcimi_status process(bool has_pointers, const Call& call) {
  const OneThread alone;
  return guarded(has_pointers, call);
}

template <class Stream, class Call>
bcimi_status process_windows(Stream* stream, const void* x, size_t times, const void* out,
                             size_t capacity, size_t* count, const Call& call) {
  if (stream && count && (*count = stream->completes(times)) > capacity) {
    return fail(BCIMI_OUTPUT_TOO_SMALL, "the chunk completes more windows than there is room for");
  }
  return process(stream && count && (x || !times) && (out || !*count), call);
}

}  // namespace bcimi::c
