add_layer(tasks)
target_link_libraries(tasks PUBLIC Threads::Threads)
