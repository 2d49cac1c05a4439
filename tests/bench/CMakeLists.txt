find_package(benchmark REQUIRED)
add_executable(benchmarks micro.cpp)
target_link_libraries(benchmarks PRIVATE devnet_chain benchmark::benchmark)
target_compile_definitions(benchmarks PRIVATE EPOCHWATCH_SHARED_DIR="${PROJECT_SOURCE_DIR}/../shared")
