add_layer(history)
target_link_libraries(history PUBLIC infer replay rpc store PRIVATE spdlog::spdlog)
