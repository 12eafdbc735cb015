mbp_optimise_for_speed()
mbp_layer(mbp_modbus USES mbp_io)
