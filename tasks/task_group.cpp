#include "tasks/task_group.hpp"

#include "tasks/waiting.hpp"

namespace epochwatch {

void TaskGroup::add(std::function<void(const std::stop_token&)> task) {
  threads_.emplace_back([this, task = std::move(task)] {
    try {
      task(stop_.get_token());
    } catch (const Stopped&) {
      return;
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
    }
    stop_.request_stop();
  });
}

void TaskGroup::join() {
  threads_.clear();
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace epochwatch
