mbp_optimise_for_speed()
mbp_layer(mbp_io USES mbp_base PRIVATE Boost::headers OpenSSL::SSL)
