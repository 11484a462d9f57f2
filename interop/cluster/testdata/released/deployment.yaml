apiVersion: apps/v1
kind: Deployment
metadata:
  name: signet-admission
  namespace: signet-system
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: signet-admission}
  template:
    metadata:
      labels: {app.kubernetes.io/name: signet-admission}
    spec:
      serviceAccountName: signet-admission
      priorityClassName: system-cluster-critical
      nodeSelector: {kubernetes.io/os: linux}
      # The shutdown delay, and then the longest request.
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: signet-admission}
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: signet-admission
          image: signet-admission
          args:
            - --listen=:8443
            - --tls-cert=/etc/signet-tls/tls.crt
            - --tls-key=/etc/signet-tls/tls.key
            - --config-dir=/etc/signet
            - --shutdown-delay=5s
            # In MiB. Keep the memory limit at 16 times this, and GOMEMLIMIT below that.
            - --max-envelope-size=32
          env:
            - {name: DOCKER_CONFIG, value: /etc/signet-login}
            - {name: GOMEMLIMIT, value: 400MiB}
          ports:
            - {name: https, containerPort: 8443}
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # No subPath: Kubernetes would never update the files.
          volumeMounts:
            - {name: trust, mountPath: /etc/signet, readOnly: true}
            - {name: tls, mountPath: /etc/signet-tls, readOnly: true}
            - {name: login, mountPath: /etc/signet-login, readOnly: true}
      volumes:
        - name: trust
          projected:
            sources:
              - configMap: {name: signet-policy}
              - configMap:
                  name: signet-trust-store
                  items:
                    - {key: roots.pem, path: truststore/x509/ca/signers/roots.pem}
        - name: tls
          secret: {secretName: signet-admission-tls}
        - name: login
          secret:
            secretName: signet-registry-login
            optional: true
            items:
              - {key: .dockerconfigjson, path: config.json}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: signet-admission
  namespace: signet-system
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: signet-admission}
