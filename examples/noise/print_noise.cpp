// Prints the white noise of each channel of a still recording, with its 95% interval.

#include <exception>
#include <iostream>

#include "rigscope/noise/analysis.hpp"
#include "rigscope/recording/read.hpp"

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "Usage: print_noise RECORDING\n";
    return 2;
  }
  try {
    const rigscope::NoiseResult result = rigscope::analyse_noise(rigscope::read_recording(argv[1]));
    for (const rigscope::ChannelNoise& channel : result.channels) {
      if (!channel.fit) continue;
      const rigscope::Estimate white = channel.fit->model[rigscope::Law::white];
      std::cout << channel.name << ' ' << white.value << ' ' << white.low << ' ' << white.high
                << '\n';
    }
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
  return 0;
}
