# What `cmake --install` puts in place, and the Debian package made from it.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ranksweep)
set(data_dir ${CMAKE_INSTALL_DATADIR}/ranksweep)

file(RELATIVE_PATH program_to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(ranksweep_program PROPERTIES INSTALL_RPATH $ORIGIN/${program_to_library})
set_target_properties(ranksweep ranksweep_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS ranksweep_program)
install(TARGETS ranksweep EXPORT ranksweep)
install(DIRECTORY include/ranksweep TYPE INCLUDE PATTERN internal EXCLUDE)
install(DIRECTORY prm examples DESTINATION ${data_dir})
install(DIRECTORY postprocess/ranksweep_post DESTINATION ${data_dir}/python
        PATTERN __pycache__ EXCLUDE)
install(PROGRAMS postprocess/ranksweep-paper postprocess/ranksweep-plot postprocess/ranksweep-render
        TYPE BIN)
install(FILES README.md LICENSE CITATION.cff TYPE DOC)
install(DIRECTORY docs TYPE DOC)

configure_file(cmake/ranksweep-config.cmake.in ranksweep-config.cmake @ONLY)
write_basic_package_version_file(ranksweep-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT ranksweep NAMESPACE ranksweep:: FILE ranksweep-targets.cmake
        DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/ranksweep-config.cmake
              ${PROJECT_BINARY_DIR}/ranksweep-config-version.cmake cmake/deal_ii_target.cmake
        DESTINATION ${package_dir})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The ranksweep developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "libdeal.ii-dev, openmpi-bin, python3, python3-numpy, python3-matplotlib, python3-h5py")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake, g++, make, libopenblas0")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-paraview, xvfb")
include(CPack)
