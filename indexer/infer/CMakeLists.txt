add_layer(infer)
target_link_libraries(infer PUBLIC replay)
