add_layer(history)
target_link_libraries(history PUBLIC replay rpc store PRIVATE spdlog::spdlog)
