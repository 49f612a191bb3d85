#include "sampling/round.hpp"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

namespace stvf {
namespace {

class Worker {
 public:
  Worker(const Job& job, const std::vector<Workload>& workloads, Dealer& dealer, ProgressLine line)
      : job_(job),
        workloads_(workloads),
        dealer_(dealer),
        coordinator_(job.world(), job.settings().sampling, dealer, std::move(line)) {}

  RoundOutcome run() {
    // A failure is kept for later, so that the other groups can save.
    try {
      for (const int size : dealer_.group_sizes()) {
        if (directive_ != Directive::stop) work_in_group_of(size);
      }
      while (directive_ < Directive::finish) obey(coordinator_.wait(group_));
    } catch (const InputError&) {
      outcome_.failure = std::current_exception();
    } catch (const SharedFailure&) {
      outcome_.failure = std::current_exception();
    }
    outcome_.stops = outcome_.failure || directive_ == Directive::stop;
    coordinator_.close(group_, outcome_.stops);
    return outcome_;
  }

 private:
  void work_in_group_of(int size) {
    terms_.clear();
    for (const Workload& workload : workloads_) {
      if (workload.sampler->solver().layout.group_size == size) {
        terms_.push_back(workload.sampler);
      }
    }
    group_ = terms_.at(0)->solver().team.group;
    takes_requests_ = dealer_.takes_requests(size);
    for (const Task& task : dealer_.first_tasks(job_.world().rank(), size)) carry_out(task);
    while (takes_requests_ && directive_ != Directive::stop) {
      std::optional<Task> task;
      obey(coordinator_.wait_for(group_, task));
      if (task) carry_out(*task);
      takes_requests_ = task || directive_ == Directive::save;
    }
    // Once the group has fallen apart, it can no longer save its parts.
    const double grace = unsaved_share_of_interval * job_.settings().sampling.checkpoint_interval;
    if (size > dealer_.group_sizes().back() && group_.any(since_start_.seconds() >= grace)) {
      save_parts();
    }
  }

  void carry_out(const Task& task) {
    const Workload& workload = workloads_[task.term];
    Sampler& sampler = *workload.sampler;
    const std::int64_t ticks = sampler.experiment().plan.ticks;
    // The group asks early, so that the answer comes before it is needed. Asking earlier still
    // would give the last tasks to groups that are not the first to be free.
    const std::int64_t lead = std::max<std::int64_t>(task.count * ticks / 8, 2);
    const Stopwatch clock;
    for (std::int64_t k = 0; k < task.count && directive_ != Directive::stop; ++k) {
      const std::int64_t later_ticks = (task.count - 1 - k) * ticks;
      solve(workload, workload.batches[task.first + k * task.stride], ticks + later_ticks - lead);
    }
    sampler.usage.time.solving += clock.seconds();
    outcome_.busy_seconds += clock.seconds();
  }

  /// The group asks for its next task once the batch has come to `tick_to_ask`.
  void solve(const Workload& workload, const std::vector<std::int64_t>& samples,
             std::int64_t tick_to_ask) {
    Sampler& sampler = *workload.sampler;
    const Ensemble& ensemble = sampler.ensemble();
    const double work = group_.is_root() ? group_.size() * workload.seconds : 0;
    Record record = sampler.start_batch(samples);
    while (directive_ != Directive::stop && sampler.advance_late_guides()) {
      obey(coordinator_.poll(group_, work_));
      if (directive_ != Directive::go_on) sampler.store().save_batch(record, sampler.solver());
    }
    for (bool is_done = false; !is_done && directive_ != Directive::stop;) {
      if (takes_requests_ && ensemble.ticks_done() >= tick_to_ask) coordinator_.ask(group_);
      is_done = sampler.tick(record);
      if (is_done && group_.is_root()) {
        for (const auto& row : record.rows) {
          coordinator_.count_sample(sampler.experiment().target(row));
        }
      }
      obey(coordinator_.poll(group_, work_ + work * ensemble.ticks_done() / ensemble.plan().ticks));
      if (!is_done && directive_ != Directive::go_on) {
        sampler.store().save_batch(record, sampler.solver());
      }
    }
    work_ += work;
  }

  void obey(Directive directive) {
    directive_ = directive;
    if (directive == Directive::save || directive == Directive::stop) save_parts();
  }

  void save_parts() {
    for (Sampler* sampler : terms_) sampler->store().save_part(sampler->solver());
  }

  const Job& job_;
  const std::vector<Workload>& workloads_;
  Dealer& dealer_;
  Stopwatch since_start_;
  Coordinator coordinator_;
  Comm group_ = Comm::self();
  std::vector<Sampler*> terms_;  // These have the size of the present group.
  bool takes_requests_ = false;
  Directive directive_ = Directive::go_on;
  double work_ = 0;  // This is the modelled work of the finished batches that this rank has led.
  RoundOutcome outcome_;
};

}  // namespace

RoundOutcome work_through(const Job& job, const std::vector<Workload>& workloads, Dealer& dealer,
                          ProgressLine line) {
  return Worker(job, workloads, dealer, std::move(line)).run();
}

}  // namespace stvf
