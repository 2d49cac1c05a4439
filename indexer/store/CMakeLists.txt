add_layer(store)
target_link_libraries(store PUBLIC chain schema tasks PRIVATE fmt::fmt spdlog::spdlog)
