#pragma once

#include <vector>

#include "model/outlook.hpp"

namespace epochwatch {

/// The next slots that are no longer where `before` had them. `run` leads from `before` to `after`.
std::vector<ForecastMove> find_forecast_moves(const Outlook& before, const Batch& batch,
                                              const Outlook& after);

}  // namespace epochwatch
