# The npm package, in the build folder's `package`:
#   emcmake cmake -S bindings/javascript -B build/javascript && cmake --build build/javascript
cmake_minimum_required(VERSION 3.20...4.0)
project(bcimi_javascript LANGUAGES CXX)

set(CMAKE_BUILD_TYPE Release)
add_compile_options(-fwasm-exceptions)
add_subdirectory(../../csrc core EXCLUDE_FROM_ALL)

# The functions that index.js calls. It is all the glue there is.
file(READ index.js script)
string(REGEX MATCHALL "bcimi_[a-z_]+" exports "${script}")
list(REMOVE_DUPLICATES exports)
list(JOIN exports ",_" exports)
file(CONFIGURE OUTPUT empty.cpp CONTENT "")
add_executable(engine "${PROJECT_BINARY_DIR}/empty.cpp")
target_link_libraries(engine PRIVATE bcimi::bcimi)
target_link_options(engine PRIVATE --no-entry -fwasm-exceptions -sSTANDALONE_WASM
                    -sALLOW_MEMORY_GROWTH -sINITIAL_MEMORY=8MB
                    "-sEXPORTED_FUNCTIONS=_malloc,_free,_${exports}")
set_target_properties(engine PROPERTIES OUTPUT_NAME bcimi SUFFIX .wasm
                                        RUNTIME_OUTPUT_DIRECTORY package)

file(COPY ../../LICENSES DESTINATION package)
configure_file(../../docs/javascript.md package/README.md COPYONLY)
foreach(file package.json index.js index.d.ts example.html ../../LICENSE)
  configure_file(${file} package COPYONLY)
endforeach()
