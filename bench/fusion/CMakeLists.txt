rigscope_benchmark(fusion_bench rigscope::fusion)
