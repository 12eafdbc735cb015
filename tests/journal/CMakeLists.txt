mbp_tests(journal_tests mbp_journal)
target_sources(journal_tests PRIVATE ../routing/engine/rig.cpp)
target_include_directories(journal_tests PRIVATE ../routing/engine)
