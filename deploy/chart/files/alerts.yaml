# Prometheus rules for signet-admission, scraped as the job signet-admission.
groups:
  - name: signet
    rules:
      - alert: SignetDown
        expr: absent(up{job="signet-admission"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica of signet-admission answers.
          description: Enforced namespaces can start no pod, and audited ones are not checked.

      # These are the API server's metrics. Where Prometheus does not scrape it, the alert never fires.
      - alert: SignetUnreachable
        expr: |
          sum(rate(apiserver_admission_webhook_fail_open_count{name=~".*verify.signet-oci.github.io"}[5m])) > 0
            or sum(rate(apiserver_admission_webhook_rejection_count{
              name=~".*.signet-oci.github.io", error_type="calling_webhook_error"}[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The API server's calls to signet-admission fail.
          description: Workloads are blocked or go unchecked. Look at firewalls, network policies and the caBundle.

      - alert: SignetCertificateExpiring
        expr: min(signet_admission_certificate_expiry_timestamp_seconds > 0) - time() < 7 * 86400
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: The certificate of signet-admission expires within a week.
          description: It is not being renewed. The API server cannot call the webhooks once it has expired.

      - alert: SignetConfigBroken
        expr: max by (source) (signet_admission_config_broken) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: signet-admission cannot load its {{ $labels.source }}.
          description: The last good version is in force, but a new replica cannot start. The log has the reason.

      - alert: SignetCannotVerify
        expr: |
          sum(rate(signet_admission_images_total{endpoint!="mutate", status=~"unavailable|grace"}[10m]))
            / sum(rate(signet_admission_images_total{endpoint!="mutate"}[10m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than 5% of images get no verdict.
          description: A registry or revocation server is down, throttles or refuses the login. The log names it.

      # A series appears with its first use, in which rate sees no increase.
      - alert: SignetGracePeriodInUse
        expr: |
          sum(rate(signet_admission_images_total{status="grace"}[5m])) > 0
            or count(signet_admission_images_total{status="grace"}
              unless last_over_time(signet_admission_images_total{status="grace"}[1h] offset 5m))
        labels: {severity: warning}
        annotations:
          summary: Images are admitted on an earlier verdict.
          description: Their registry is down. They will be refused when the grace period ends.

      - alert: SignetRefusing
        expr: sum(rate(signet_admission_requests_total{endpoint!="policy", decision="denied"}[20m])) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Workloads have been refused for half an hour.
          description: A controller may be unable to replace its pods. The log names the workload and the reason.

      - alert: SignetRejectingRequests
        expr: sum(rate(signet_admission_requests_total{decision="rejected"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: signet-admission cannot take up some requests.
          description: They are malformed, too large or too many, or lack a client certificate.

      - alert: SignetSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(signet_admission_request_duration_seconds_bucket[10m]))) > 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One request in a hundred takes more than 5 seconds.
          description: The API server gives up after the webhook's time-out. A registry is probably slow.

      - alert: SignetNamespaceProblem
        expr: sum by (problem) (rate(signet_admission_namespace_problems_total[15m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The mode or policy of a namespace cannot be told: {{ $labels.problem }}."
          description: Look at the labels signet/mode and signet/policy of the namespace that the log names.

      # Every replica shows the same scan, hence max.
      - alert: SignetRefusedImagesRunning
        expr: max(signet_admission_scan_containers{status="refused"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} containers run images that the policy refuses."
          description: Where Signet enforces, their pods will not be replaced. signet-admission scan lists them.

      # A scan that reaches no registry refuses nothing, and has not failed.
      - alert: SignetRunningImagesUnchecked
        expr: max(signet_admission_scan_containers{status="unavailable"}) > 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "The scan has no verdict on the images of {{ $value }} containers."
          description: They may be unsigned. signet-admission scan gives the reasons.

      - alert: SignetScanFailing
        expr: max(signet_admission_scan_failed) == 1
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: The scan of running pods fails.
          description: Its figures and reports may be out of date. The log has the reason.

      - alert: SignetScanStale
        expr: time() - max(signet_admission_scan_last_success_timestamp_seconds) > 2 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The scan is two days overdue.
          description: Its figures and reports are out of date.
