add_layer(decoder)
target_link_libraries(decoder PUBLIC base PRIVATE PkgConfig::sodium PkgConfig::xxhash)
