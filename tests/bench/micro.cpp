// The decoder and the predictor, without I/O. docs/performance.md has the figures.

#include <array>
#include <fstream>
#include <iterator>

#include <benchmark/benchmark.h>

#include "decoder/events.hpp"
#include "predictor/forecast.hpp"
#include "predictor/step.hpp"
#include "schedules.hpp"

namespace epochwatch {
namespace {

constexpr const char* kMetadataFile = "metadata/spec393-v14.scale";
constexpr const char* kEventsFile = "events/spec393-block7959635.bin";

Bytes read_mainnet_file(benchmark::State& state, const std::string& name) {
  std::ifstream file(EPOCHWATCH_SHARED_DIR "/finney/" + name, std::ios::binary);
  if (!file) state.SkipWithError("skipped: the mainnet files are not there");
  return {std::istreambuf_iterator<char>(file), {}};
}

void decode_hex(benchmark::State& state) {
  const std::string hex = to_hex(Bytes(11'000, 0xA7));
  while (state.KeepRunning()) benchmark::DoNotOptimize(from_hex(hex));
}
BENCHMARK(decode_hex);

void decode_metadata(benchmark::State& state) {
  const Bytes metadata = read_mainnet_file(state, kMetadataFile);
  while (state.KeepRunning()) benchmark::DoNotOptimize(parse_metadata(metadata));
}
BENCHMARK(decode_metadata);

void decode_events(benchmark::State& state) {
  const Bytes events = read_mainnet_file(state, kEventsFile);
  if (events.empty()) return;
  const Metadata metadata = parse_metadata(read_mainnet_file(state, kMetadataFile));
  const EventDecoder decoder(metadata);
  while (state.KeepRunning()) benchmark::DoNotOptimize(decoder.decode(events));
}
BENCHMARK(decode_events);

/// Mainnet's mix of tempos, with the epochs spread out and the longest just begun.
Schedule mainnet_schedule() {
  constexpr BlockNumber kBlock = 9'000'000;
  constexpr std::array<Tempo, 4> kOtherTempos{7200, 1800, 1440, 99};
  std::vector<Subnet> subnets;
  for (Netuid netuid = 1; netuid <= 128; ++netuid) {
    Subnet subnet =
        just_ran(netuid, netuid <= kOtherTempos.size() ? kOtherTempos.at(netuid - 1) : 360, kBlock - netuid);
    subnet.counter = netuid;
    subnets.push_back(subnet);
  }
  return make_schedule("Null first", kBlock, subnets);
}

void step_128_subnets(benchmark::State& state) {
  Schedule schedule = mainnet_schedule();
  while (state.KeepRunning()) benchmark::DoNotOptimize(step(schedule));
}
BENCHMARK(step_128_subnets);

void forecast_128_subnets(benchmark::State& state) {
  const Schedule schedule = mainnet_schedule();
  while (state.KeepRunning()) benchmark::DoNotOptimize(forecast(schedule, state.range(0)));
}
BENCHMARK(forecast_128_subnets)->ArgName("epochs")->Arg(1)->Arg(3);

void forecast_128_subnets_one_at_tempo_65535(benchmark::State& state) {
  Schedule schedule = mainnet_schedule();
  schedule.subnets.front().tempo = 65'535;
  while (state.KeepRunning()) benchmark::DoNotOptimize(forecast(schedule, 1));
}
BENCHMARK(forecast_128_subnets_one_at_tempo_65535);

/// At tempo 360 the cap of 2 starves 304 of them, and the forecast has to run on until it gives up.
void forecast_1024_subnets_all_due(benchmark::State& state) {
  const auto tempo = static_cast<Tempo>(state.range(0));
  std::vector<Subnet> subnets;
  for (Netuid netuid = 1; netuid <= 1024; ++netuid) subnets.push_back(just_ran(netuid, tempo, 1000));
  const Schedule schedule = make_schedule("Null first", 999 + tempo, subnets);
  while (state.KeepRunning()) benchmark::DoNotOptimize(forecast(schedule, 3));
}
BENCHMARK(forecast_1024_subnets_all_due)->ArgName("tempo")->Arg(360)->Arg(720);

}  // namespace
}  // namespace epochwatch

BENCHMARK_MAIN();
