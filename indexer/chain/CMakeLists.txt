add_layer(chain)
target_link_libraries(chain PUBLIC decoder model rpc PRIVATE fmt::fmt spdlog::spdlog)
