add_library(devnet_chain STATIC call_json.cpp chain.cpp chain_methods.cpp demo.cpp faults.cpp
  ground_truth.cpp ledger.cpp metadata_builder.cpp neurons.cpp node.cpp runtime.cpp scenario.cpp state.cpp
  storm.cpp subtensor.cpp type_builder.cpp)
target_include_directories(devnet_chain PUBLIC "${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(devnet_chain PUBLIC decoder predictor PRIVATE nlohmann_json::nlohmann_json)

# websocketpp 0.8.2 does not compile as C++20.
add_library(devnet_server OBJECT server.cpp)
set_target_properties(devnet_server PROPERTIES CXX_STANDARD 17)
target_include_directories(devnet_server PRIVATE "${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(devnet_server PRIVATE websocketpp)

add_executable(devnet main.cpp)
set_target_properties(devnet PROPERTIES OUTPUT_NAME epochwatch-devnet)
target_link_libraries(devnet PRIVATE devnet_chain devnet_server CLI11::CLI11)

# These are mostly library templates, which take far longer to optimise than they ever run.
set_source_files_properties(call_json.cpp ground_truth.cpp main.cpp metadata_builder.cpp node.cpp server.cpp
  PROPERTIES COMPILE_OPTIONS -O1)
