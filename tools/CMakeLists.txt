mbp_skip_optimising_when_sanitized()
add_subdirectory(mbpctl)
add_subdirectory(mbpsim)
