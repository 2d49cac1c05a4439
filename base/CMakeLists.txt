add_layer(base APART log.cpp)
target_link_libraries(base PRIVATE spdlog::spdlog)
