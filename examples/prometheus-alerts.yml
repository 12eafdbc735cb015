# Alert rules for mbpbridge. They expect a scrape job named mbpbridge; docs/monitoring.md shows one.
groups:
  - name: mbpbridge
    rules:
      - alert: BridgeUnreachable
        expr: up{job="mbpbridge"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer"}

      - alert: BridgeLinkDown
        expr: mbpbridge_link_down == 1
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} has no MB+ link that works"}

      - alert: BridgeScriptFails
        expr: increase(mbpbridge_script_failures_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "The script on {{ $labels.line }} of {{ $labels.instance }} has failed"}

      - alert: BridgeLostALink
        expr: mbpbridge_mbplus_link_up == 0 and ignoring (link) mbpbridge_link_down == 0
        for: 30s
        labels: {severity: warning}
        annotations: {summary: "The MB+ link {{ $labels.link }} of {{ $labels.instance }} is down; others still work"}

      - alert: BridgeOnStandbyLink
        expr: mbpbridge_mbplus_link_standby == 1 and rate(mbpbridge_mbplus_link_requests_total[2m]) > 0.5
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "The standby link {{ $labels.link }} of {{ $labels.instance }} carries traffic"}

      - alert: BridgeLinkUnsteady
        expr: increase(mbpbridge_mbplus_link_outages_total[1h]) > 3
        labels: {severity: warning}
        annotations: {summary: "The MB+ link {{ $labels.link }} of {{ $labels.instance }} keeps failing"}

      - alert: BridgeLinkSimulated
        expr: mbpbridge_link_simulated == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} serves simulated data"}

      - alert: BridgeAlone
        expr: mbpbridge_mbplus_active_nodes == 1
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} hears no other MB+ node; check its cable"}

      - alert: BridgeNodeLeft
        expr: mbpbridge_mbplus_active_nodes < max_over_time(mbpbridge_mbplus_active_nodes[1h])
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} sees fewer MB+ nodes than within the last hour"}

      - alert: BridgeSerialLineClosed
        expr: mbpbridge_serial_open == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot open {{ $labels.line }}"}

      - alert: BridgeRequestsFail
        expr: >
          sum without (cause) (rate(mbpbridge_errors_total[5m])) / rate(mbpbridge_requests_total[5m]) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 5% of the requests at {{ $labels.point }} of {{ $labels.instance }} fail"}

      - alert: BridgeDestinationSilent
        expr: mbpbridge_suspect_destinations > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "A destination of {{ $labels.instance }} has stopped answering"}

      - alert: BridgeOnBackup
        expr: mbpbridge_backups_serving > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "A backup serves in place of a destination of {{ $labels.instance }}"}

      - alert: BridgeOverloaded
        expr: avg_over_time(mbpbridge_load_overloaded[5m]) > 0.5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Clients ask more of {{ $labels.name }} on {{ $labels.instance }} than it carries"
          description: "Poll less often, or cache reads. The console's Overview and `mbpctl loads` say what else helps."

      - alert: BridgeSlow
        expr: histogram_quantile(0.99, rate(mbpbridge_request_duration_seconds_bucket[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "1% of the requests at {{ $labels.point }} of {{ $labels.instance }} take over a second"}

      - alert: BridgePairNeedsAttention
        expr: mbpbridge_pair_warnings > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "The pair of {{ $labels.instance }} may not survive a fault; `mbpctl role` says why"}

      - alert: BridgeChangedRole
        expr: increase(mbpbridge_pair_role_changes_total[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has taken over or stepped down"}

      - alert: BridgeCertificateExpires
        expr: mbpbridge_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.certificate }} on {{ $labels.instance }} expires within 30 days"}

      - alert: BridgeCannotStore
        expr: mbpbridge_storage_problems > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} cannot use its state folder"}
