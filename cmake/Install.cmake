# `cmake --install`, the Python wheel's programs, and CPack's .deb.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# Only `rigscope` goes on the PATH. It looks for rigscope-vision in ../libexec/rigscope.
if(SKBUILD)
  set(command_folder ${SKBUILD_SCRIPTS_DIR})
  set(helper_folder ${SKBUILD_DATA_DIR}/libexec/rigscope)
else()
  set(command_folder bin)
  set(helper_folder libexec/rigscope)
endif()
install(TARGETS rigscope DESTINATION ${command_folder} COMPONENT programs)
if(TARGET rigscope-vision)
  install(TARGETS rigscope-vision DESTINATION ${helper_folder} COMPONENT programs)
endif()
if(SKBUILD)
  return()
endif()

# Each job is a component of find_package(rigscope), with its own file of targets.
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/rigscope)
foreach(job IN LISTS RIGSCOPE_ENABLED_JOBS)
  get_property(libraries GLOBAL PROPERTY RIGSCOPE_LIBRARIES_${job})
  list(TRANSFORM folders_${job} REPLACE "/" "_" OUTPUT_VARIABLE names)
  list(TRANSFORM names PREPEND rigscope_)
  install(TARGETS ${names} ${libraries} EXPORT ${job} ARCHIVE COMPONENT development
          FILE_SET HEADERS COMPONENT development INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT ${job} NAMESPACE rigscope:: FILE rigscope-${job}-targets.cmake
          DESTINATION ${config_folder} COMPONENT development)
endforeach()
install(DIRECTORY ${RIGSCOPE_FORWARDING_HEADERS} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}
        COMPONENT development)

configure_file(cmake/rigscope-config.cmake.in package/rigscope-config.cmake @ONLY)
write_basic_package_version_file(package/rigscope-config-version.cmake COMPATIBILITY SameMinorVersion)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/ DESTINATION ${config_folder} COMPONENT development)

install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT manual)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT manual OPTIONAL)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright COMPONENT manual)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The rigscope authors")
  set(CPACK_PACKAGE_DESCRIPTION
      "The rigscope command, and its C++ libraries for find_package(rigscope).")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # Loaded at run time, so no scan of the programs finds them.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libmatio${matio_SOVERSION}, libzip${zip_SOVERSION}")
  # The command runs without these; linking the libraries needs them.
  rigscope_packages(packages ${RIGSCOPE_ENABLED_JOBS})
  list(JOIN packages ", " CPACK_DEBIAN_PACKAGE_SUGGESTS)
  include(CPack)
endif()
