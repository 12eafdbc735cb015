mbp_layer(mbp_journal USES mbp_config PRIVATE PkgConfig::sqlite Threads::Threads)
