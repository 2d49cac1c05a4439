add_subdirectory(devnet)
if(NOT EPOCHWATCH_TESTS)
  # The demo builds the simulated node by name.
  set_property(DIRECTORY devnet PROPERTY EXCLUDE_FROM_ALL ON)
  return()
endif()

find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_program(PYTHON python3 HINTS /usr/bin REQUIRED)

add_executable(unit_tests)
foreach(folder IN ITEMS base decoder predictor schema indexer exporters cli)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  list(APPEND unit_test_sources ${sources})
endforeach()
add_unified_sources(unit_tests ${unit_test_sources})
target_link_libraries(unit_tests PRIVATE cli devnet_chain GTest::gmock GTest::gtest_main rapidcheck)
target_compile_options(unit_tests PRIVATE -O0)  # assertions take far longer to optimise than to run
target_compile_definitions(unit_tests PRIVATE EPOCHWATCH_SHARED_DIR="${PROJECT_SOURCE_DIR}/../shared")
include(GoogleTest)
gtest_discover_tests(unit_tests DISCOVERY_MODE PRE_TEST PROPERTIES LABELS unit)
add_subdirectory(simulation)

set(environment "EPOCHWATCH_TEST_BUILD=${PROJECT_BINARY_DIR}" PYTHONDONTWRITEBYTECODE=1)
if(EPOCHWATCH_SANITIZE)
  # The simulated node is not under test, and sanitizing it would only cost time.
  list(APPEND environment EPOCHWATCH_TEST_SANITIZED=1
    "EPOCHWATCH_TEST_DEVNET=${PROJECT_SOURCE_DIR}/build/epochwatch-devnet"
    "TSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/threads.supp"
    "LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:print_suppressions=0")
endif()
# ctest starts the highest COST first, so that no long module is left to run alone at the end.
set(longest_modules alerts page lacking_nodes webhook_delivery run_script wrong_data fault_simulation validators)
set(long_modules passing_errors database_errors odd_replies failover inference lost_messages pruning rate_limits
  dashboards indexing present crashes)
list(TRANSFORM longest_modules PREPEND test_)
list(TRANSFORM long_modules PREPEND test_)
file(GLOB modules CONFIGURE_DEPENDS e2e/test_*.py)
foreach(file IN LISTS modules)
  get_filename_component(module "${file}" NAME_WE)
  string(REPLACE "test_" "e2e." name "${module}")
  add_test(NAME ${name} COMMAND "${PYTHON}" -m unittest --verbose ${module}
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/e2e")
  if(module IN_LIST longest_modules)
    set(cost 90)
  elseif(module IN_LIST long_modules)
    set(cost 45)
  else()
    set(cost 10)
  endif()
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS e2e TIMEOUT 900 COST ${cost})
endforeach()

add_subdirectory(bench)
add_subdirectory(fuzz)
