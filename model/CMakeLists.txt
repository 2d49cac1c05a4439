add_layer(model)
target_link_libraries(model PUBLIC predictor PRIVATE fmt::fmt nlohmann_json::nlohmann_json)
