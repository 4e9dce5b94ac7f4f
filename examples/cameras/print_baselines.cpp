// Prints each camera's distance from the first, in metres, with its standard deviation.

#include <exception>
#include <iostream>

#include "rigscope/camera/files/rig_import.hpp"

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "Usage: print_baselines RIG\n";
    return 2;
  }
  try {
    const rigscope::Rig rig = rigscope::import_rig(argv[1]);
    for (std::size_t camera = 1; camera < rig.cameras.size(); ++camera) {
      const auto [distance, deviation] = rig.baseline(0, camera);
      std::cout << rig.cameras[camera].name << ' ' << distance << ' ' << deviation << '\n';
    }
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
  return 0;
}
