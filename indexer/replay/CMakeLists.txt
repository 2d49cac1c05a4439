add_layer(replay)
target_link_libraries(replay PUBLIC chain model PRIVATE spdlog::spdlog)
