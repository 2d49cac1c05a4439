add_layer(predictor)
target_link_libraries(predictor PUBLIC base)
