mbp_optimise_for_speed()
mbp_layer(mbp_routing USES mbp_link mbp_scripting Boost::headers)
