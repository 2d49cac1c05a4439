#pragma once

#include <vector>

#include "model/outlook.hpp"

namespace epochwatch {

/// The subnets whose next slot is not where `before` forecast it. `batch` leads from `before` to `after`.
std::vector<ForecastMove> find_forecast_moves(const Outlook& before, const Batch& batch,
                                              const Outlook& after);

}  // namespace epochwatch
