mbp_layer(mbp_scripting USES mbp_modbus PRIVATE PkgConfig::lua Threads::Threads)
