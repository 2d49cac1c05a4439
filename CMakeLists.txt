cmake_minimum_required(VERSION 3.22)
project(epochwatch VERSION 0.2.0 LANGUAGES C CXX
  DESCRIPTION "Chain indexer and epoch-schedule monitor for Subtensor")

option(EPOCHWATCH_TESTS "Build the tests and the benchmarks" ON)
option(EPOCHWATCH_FUZZ "Link the fuzzers, which takes Clang and EPOCHWATCH_SANITIZE" OFF)
option(EPOCHWATCH_WERROR "Treat the compiler's warnings as errors" OFF)
set(EPOCHWATCH_SANITIZE "" CACHE STRING "Value for -fsanitize, such as address,undefined")

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Layer.cmake)

add_subdirectory(base)
add_subdirectory(tasks)
add_subdirectory(decoder)
add_subdirectory(predictor)
add_subdirectory(model)
add_subdirectory(schema)
add_subdirectory(indexer)
add_subdirectory(exporters)
add_subdirectory(cli)

enable_testing()
add_subdirectory(tests)

include(cmake/Package.cmake)
