# cmake -S examples -B build/examples -DCMAKE_PREFIX_PATH=PREFIX -DMODEL_DIR=FOLDER
cmake_minimum_required(VERSION 3.20)
project(bcimi_examples LANGUAGES C CXX)
find_package(bcimi REQUIRED)

add_executable(entropy entropy.cpp)
target_link_libraries(entropy PRIVATE bcimi::bcimi)

foreach(name run_model learn)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE bcimi::bcimi)
endforeach()

if(MODEL_DIR)  # which holds model.h
  add_executable(decode decode.c)
  target_include_directories(decode PRIVATE "${MODEL_DIR}")
  target_link_libraries(decode PRIVATE bcimi::bcimi)
endif()
