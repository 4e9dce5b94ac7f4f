rigscope_benchmark(fusion_bench rigscope::simulate_fusion rigscope::files_fusion)
