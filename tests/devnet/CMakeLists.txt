# The chain itself, which the tests also use in memory.
add_library(devnet_chain STATIC)
add_unified_sources(devnet_chain chain.cpp ledger.cpp metadata_builder.cpp neurons.cpp runtime.cpp scenario.cpp
  state.cpp subtensor.cpp type_builder.cpp accounts.cpp commits.cpp salted_commits.cpp timelocked_commits.cpp
  neuron_weights.cpp payout.cpp
  unrest.cpp demo.cpp demo_validators.cpp quiet.cpp storm.cpp)
target_include_directories(devnet_chain PUBLIC "${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(devnet_chain PUBLIC decoder predictor)

# The JSON-RPC layer over the chain.
add_library(devnet_node STATIC)
add_unified_sources(devnet_node call_json.cpp chain_methods.cpp faults.cpp ground_truth.cpp node.cpp)
target_link_libraries(devnet_node PUBLIC devnet_chain PRIVATE nlohmann_json::nlohmann_json)

# websocketpp 0.8.2 does not compile as C++20.
add_library(devnet_server OBJECT server.cpp)
set_target_properties(devnet_server PROPERTIES CXX_STANDARD 17)
target_include_directories(devnet_server PRIVATE "${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(devnet_server PRIVATE websocketpp)

add_executable(devnet main.cpp)
set_target_properties(devnet PROPERTIES OUTPUT_NAME epochwatch-devnet)
target_link_libraries(devnet PRIVATE devnet_node devnet_server CLI11::CLI11)

# These are mostly library templates, which take far longer to optimise than they ever run.
target_compile_options(devnet_node PRIVATE -O1)
target_compile_options(devnet_server PRIVATE -O1)
target_compile_options(devnet PRIVATE -O0)
