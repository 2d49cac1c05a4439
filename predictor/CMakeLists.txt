add_layer(predictor calls.cpp forecast.cpp rules.cpp schedule.cpp step.cpp subnet.cpp validator.cpp what_if.cpp)
