add_layer(indexer
  rpc/connection.cpp rpc/endpoint.cpp rpc/failure.cpp rpc/http.cpp rpc/json.cpp rpc/message.cpp rpc/node.cpp
  rpc/node_keeper.cpp rpc/node_pool.cpp rpc/pacer.cpp rpc/rpc_client.cpp rpc/waiting.cpp rpc/websocket.cpp
  chain/block_reader.cpp chain/registration_reader.cpp chain/runtime.cpp chain/state_reader.cpp
  chain/storage_query.cpp
  replay/evidence.cpp replay/recall.cpp replay/replay.cpp replay/weights.cpp
  backfiller.cpp follower.cpp forecast_moves.cpp gap_filler.cpp head_writer.cpp monitor.cpp
  patient_database.cpp run_queue.cpp task_group.cpp tracker.cpp)
target_link_libraries(indexer
  PUBLIC decoder predictor schema
  PRIVATE PkgConfig::curl fmt::fmt simdjson::simdjson spdlog::spdlog websocketpp)
set_source_files_properties(rpc/websocket.cpp PROPERTIES COMPILE_OPTIONS -std=c++17)
