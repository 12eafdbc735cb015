# What `cmake --install` installs. The Debian package is made of the same files.
include(GNUInstallDirs)
set(data_dir "${CMAKE_INSTALL_DATADIR}/mbpbridge")

foreach(program mbpbridge mbpctl mbpsim)
  add_custom_command(
    OUTPUT ${program}.1
    COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/man/generate" $<TARGET_FILE:${program}> > ${program}.1
    DEPENDS ${program} man/generate man/${program}.roff)
  list(APPEND man_pages "${CMAKE_CURRENT_BINARY_DIR}/${program}.1")
  install(TARGETS ${program})
  install(FILES completion/mbpbridge.bash DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions"
    RENAME ${program})
endforeach()

set(schema "${CMAKE_CURRENT_BINARY_DIR}/config.schema.json")
add_custom_command(OUTPUT "${schema}" COMMAND mbpbridge schema > "${schema}" DEPENDS mbpbridge)
add_custom_target(installed_files ALL DEPENDS ${man_pages} "${schema}")

install(FILES ${man_pages} DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
install(FILES default-config.json "${schema}" DESTINATION "${data_dir}")
install(DIRECTORY "${PROJECT_SOURCE_DIR}/examples" DESTINATION "${data_dir}")
install(DIRECTORY "${PROJECT_SOURCE_DIR}/docs" DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(FILES "${PROJECT_SOURCE_DIR}/CHANGELOG.md" "${PROJECT_SOURCE_DIR}/README.md" DESTINATION "${CMAKE_INSTALL_DOCDIR}" OPTIONAL)

install(CODE "
  set(SOURCE_DIR \"${PROJECT_SOURCE_DIR}/systemd\")
  set(BIN_DIR \"${CMAKE_INSTALL_BINDIR}\")
  set(DATA_DIR \"${data_dir}\")")
install(SCRIPT "${PROJECT_SOURCE_DIR}/systemd/install.cmake")
