mbp_skip_optimising_when_sanitized()
mbp_layer(mbp_usage_text USES mbp_json)
