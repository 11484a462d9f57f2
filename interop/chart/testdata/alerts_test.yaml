rule_files: [../../../deploy/chart/files/alerts.yaml]
tests:
  - name: one replica down, a few time-outs and a single refusal wake nobody
    interval: 1m
    input_series:
      - {series: 'up{job="signet-admission", instance="a"}', values: 1x200}
      - {series: 'up{job="signet-admission", instance="b"}', values: 0x200}
      - {series: 'signet_admission_certificate_expiry_timestamp_seconds', values: 5000000x200}
      - {series: 'signet_admission_config_broken{source="policy"}', values: 0x200}
      - {series: 'signet_admission_images_total{endpoint="validate", status="verified"}', values: 0+100x200}
      - {series: 'signet_admission_images_total{endpoint="validate", status="unavailable"}', values: 0+1x200}
      - {series: 'signet_admission_requests_total{endpoint="validate", decision="denied"}', values: 0x150 1x50}
      - {series: 'signet_admission_request_duration_seconds_bucket{le="1"}', values: 0+100x200}
      - {series: 'signet_admission_request_duration_seconds_bucket{le="+Inf"}', values: 0+100x200}
      - {series: 'signet_admission_namespace_problems_total{problem="unknown-mode"}', values: 3x200}
      - {series: 'signet_admission_scan_containers{status="refused"}', values: 0x200}
      - {series: 'signet_admission_scan_containers{status="verified"}', values: 9x200}
      - {series: 'signet_admission_scan_failed', values: 0x200}
      - series: apiserver_admission_webhook_rejection_count{name="verify.signet-oci.github.io", error_type="no_error"}
        values: 0+1x200
      - {series: 'apiserver_admission_webhook_fail_open_count{name="other.example"}', values: 0+1x200}
      - {series: 'signet_admission_scan_last_success_timestamp_seconds', values: 0x200}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[3h])
        eval_time: 200m
        exp_samples: []

  - name: everything is wrong
    interval: 1m
    input_series:
      - {series: 'up{job="signet-admission", instance="a"}', values: 0x200}
      - {series: 'signet_admission_certificate_expiry_timestamp_seconds', values: 500000x200}
      - {series: 'signet_admission_config_broken{source="policy"}', values: 1x200}
      - {series: 'signet_admission_images_total{endpoint="validate", status="verified"}', values: 0+100x200}
      - {series: 'signet_admission_images_total{endpoint="validate", status="grace"}', values: 0+10x200}
      - {series: 'signet_admission_requests_total{endpoint="validate", decision="denied"}', values: 0+1x200}
      - {series: 'signet_admission_requests_total{endpoint="validate", decision="rejected"}', values: 0+1x200}
      - {series: 'signet_admission_request_duration_seconds_bucket{le="5"}', values: 0+90x200}
      - {series: 'signet_admission_request_duration_seconds_bucket{le="10"}', values: 0+100x200}
      - {series: 'signet_admission_request_duration_seconds_bucket{le="+Inf"}', values: 0+100x200}
      - {series: 'signet_admission_namespace_problems_total{problem="unknown-mode"}', values: 0+1x200}
      - {series: 'signet_admission_scan_containers{status="refused"}', values: 2x200}
      - {series: 'signet_admission_scan_failed', values: 1x200}
      - series: apiserver_admission_webhook_fail_open_count{name="default.verify.signet-oci.github.io"}
        values: 0+1x200
      - {series: 'signet_admission_scan_containers{status="unavailable"}', values: 2x200}
      - {series: 'signet_admission_scan_last_success_timestamp_seconds', values: -200000x200}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - {labels: '{alertname="SignetDown"}', value: 1}
          - {labels: '{alertname="SignetUnreachable"}', value: 1}
          - {labels: '{alertname="SignetCertificateExpiring"}', value: 1}
          - {labels: '{alertname="SignetConfigBroken"}', value: 1}
          - {labels: '{alertname="SignetCannotVerify"}', value: 1}
          - {labels: '{alertname="SignetGracePeriodInUse"}', value: 1}
          - {labels: '{alertname="SignetRefusing"}', value: 1}
          - {labels: '{alertname="SignetRejectingRequests"}', value: 1}
          - {labels: '{alertname="SignetSlow"}', value: 1}
          - {labels: '{alertname="SignetNamespaceProblem"}', value: 1}
          - {labels: '{alertname="SignetRefusedImagesRunning"}', value: 1}
          - {labels: '{alertname="SignetRunningImagesUnchecked"}', value: 1}
          - {labels: '{alertname="SignetScanFailing"}', value: 1}
          - {labels: '{alertname="SignetScanStale"}', value: 1}

  - name: one rollout under the grace period is noticed, and then forgotten
    interval: 1m
    input_series:
      - {series: 'signet_admission_images_total{endpoint="validate", status="grace"}', values: _x10 3x30}
    promql_expr_test:
      - expr: count(ALERTS{alertname="SignetGracePeriodInUse"})
        eval_time: 12m
        exp_samples: [{labels: '{}', value: 1}]
      - expr: count(ALERTS{alertname="SignetGracePeriodInUse"})
        eval_time: 30m
        exp_samples: []

  - name: an enforcing webhook cannot be called
    interval: 1m
    input_series:
      - series: >-
          apiserver_admission_webhook_rejection_count{name="pin.signet-oci.github.io",
          error_type="calling_webhook_error"}
        values: 0+1x30
    promql_expr_test:
      - expr: count(ALERTS{alertname="SignetUnreachable", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{}', value: 1}]
