add_layer(base APART log.cpp)
target_link_libraries(base PRIVATE PkgConfig::curl PkgConfig::sodium spdlog::spdlog)
