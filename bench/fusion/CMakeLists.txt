rigscope_benchmark(fusion_bench rigscope::fusion)
rigscope_benchmark(fusion_faults rigscope::fusion)
