rigscope_tests(patch FOLDERS files simulate LINK rigscope::patch hwy::hwy rigscope_recording_samples)
