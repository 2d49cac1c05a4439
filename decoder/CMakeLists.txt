add_layer(decoder bytes.cpp events.cpp hashers.cpp header.cpp metadata.cpp scale.cpp ss58.cpp storage.cpp
  text.cpp types.cpp value.cpp)
target_link_libraries(decoder PRIVATE PkgConfig::sodium PkgConfig::xxhash)
