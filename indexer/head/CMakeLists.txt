add_layer(head)
target_link_libraries(head PUBLIC history PRIVATE spdlog::spdlog)
