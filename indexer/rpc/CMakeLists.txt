add_layer(rpc APART websocket.cpp)
target_link_libraries(rpc
  PUBLIC decoder model tasks
  PRIVATE PkgConfig::curl fmt::fmt simdjson::simdjson spdlog::spdlog websocketpp_core)
set_source_files_properties(websocket.cpp PROPERTIES COMPILE_OPTIONS -std=c++17)
