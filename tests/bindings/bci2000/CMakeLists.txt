# Builds the recipe's module against the stand-ins.
cmake_minimum_required(VERSION 3.20)
project(host LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 20)
include_directories(.)
function(BCI2000_ADD_SIGNAL_PROCESSING_MODULE name sources headers)
  add_executable(${name} ${sources} "${PROJECT_SOURCE_DIR}/host.cpp")
endfunction()
add_subdirectory(../../../bindings/bci2000 module)
