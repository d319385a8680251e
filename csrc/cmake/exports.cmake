# What a shared library exports: the functions of bcimi.h, and the names of the C++ headers.
#
# A DLL exports only the C functions, since its C++ runtime and heap need not be the program's.
set(bcimi_cpp_names
    AdaptiveAR BadModel CannotRead Decoder FilterBank Interrupted SelfPacedDecoder
    SlidingSpacingEntropy active_isa available_isas burg burg_spectrum get_num_threads kde_entropy
    mutual_information set_interrupt_check set_num_threads spacing_entropy use_isa)

set(bcimi_header "${CMAKE_CURRENT_LIST_DIR}/../include/bcimi/bcimi.h")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${bcimi_header}")
file(READ "${bcimi_header}" bcimi_c_names)
string(REGEX MATCHALL "bcimi_[a-z_]+\\(" bcimi_c_names "${bcimi_c_names}")
list(TRANSFORM bcimi_c_names REPLACE "\\(" "")
list(REMOVE_DUPLICATES bcimi_c_names)

function(bcimi_limit_exports target)
  set(symbols ${bcimi_c_names})
  set(list_file "${CMAKE_CURRENT_BINARY_DIR}/exports")
  if(WIN32)
    list(JOIN symbols "\n" text)
    file(CONFIGURE OUTPUT "${list_file}.def" CONTENT "EXPORTS\n${text}\n")
    target_sources(${target} PRIVATE "${list_file}.def")
    return()
  endif()
  foreach(name ${bcimi_cpp_names})  # as mangled: plain, const, and a type's own symbols
    string(LENGTH ${name} length)
    foreach(start _ZN _ZNK _ZT?N)
      list(APPEND symbols "${start}5bcimi${length}${name}*")
    endforeach()
  endforeach()
  if(APPLE)
    list(JOIN symbols "\n_" text)
    file(CONFIGURE OUTPUT "${list_file}" CONTENT "_${text}\n")
    target_link_options(${target} PRIVATE "LINKER:-exported_symbols_list,${list_file}")
  else()
    list(JOIN symbols ";\n" text)
    file(CONFIGURE OUTPUT "${list_file}" CONTENT "{\nglobal:\n${text};\nlocal: *;\n};\n")
    target_link_options(${target} PRIVATE "LINKER:--version-script=${list_file}")
  endif()
  set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS "${list_file}")
endfunction()
