# Only node_chain needs rpc. It is private, so that replay cannot reach a socket or a clock through this layer.
add_layer(chain)
target_link_libraries(chain PUBLIC decoder model PRIVATE rpc fmt::fmt)
