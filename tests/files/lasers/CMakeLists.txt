rigscope_tests(files_lasers LINK rigscope::files_lasers rigscope::simulate_cameras rigscope::recording
                                 rigscope_recording_samples)
