rigscope_library(laser
  PUBLIC rigscope::camera
  PRIVATE nanoflann::nanoflann
  HEADERS calibrator.hpp cloud.hpp options.hpp panel.hpp result.hpp scan.hpp view.hpp
          advice/advise.hpp
          files/bag_views.hpp files/online_session.hpp files/result_json.hpp files/ros_export.hpp
          files/scan_file.hpp files/simulated_views.hpp files/view_journal.hpp files/view_json.hpp
          files/view_sources.hpp
          report/laser_report.hpp
          segments/board_locator.hpp segments/evidence.hpp segments/segment.hpp
          simulate/arm.hpp simulate/scene.hpp
          solve/hypothesis.hpp solve/laser_noise.hpp solve/laser_state.hpp solve/refine.hpp
          solve/zhang_pless.hpp)
