# make manifests writes this from chart/templates/deployment.yaml.
# GKE makes no pod of a system priority class without a quota for it.
apiVersion: v1
kind: ResourceQuota
metadata:
  name: signet-admission
  namespace: "signet-system"
  labels:
    app.kubernetes.io/name: signet-admission
spec:
  hard:
    pods: 1M
  scopeSelector:
    matchExpressions:
      - scopeName: PriorityClass
        operator: In
        values: [system-cluster-critical]
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: signet-admission
  namespace: "signet-system"
  labels:
    app.kubernetes.io/name: signet-admission
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: signet-admission
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: signet-admission
  namespace: "signet-system"
  labels:
    app.kubernetes.io/name: signet-admission
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      app.kubernetes.io/name: signet-admission
  template:
    metadata:
      labels:
        app.kubernetes.io/name: signet-admission
    spec:
      serviceAccountName: signet-admission
      priorityClassName: system-cluster-critical
      nodeSelector:
        kubernetes.io/os: linux
      # The shutdown delay, and then the longest request.
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: "kubernetes.io/hostname"
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: signet-admission
        - maxSkew: 1
          topologyKey: "topology.kubernetes.io/zone"
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: signet-admission
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: signet-admission
          image: "signet-admission:latest"
          args:
            - --mode=enforce
            - --pin=pods
            - --listen=:8443
            - --tls-cert=/etc/signet-tls/tls.crt
            - --tls-key=/etc/signet-tls/tls.key
            - --config-dir=/etc/signet
            - --shutdown-delay=5s
            - --max-envelope-size=32
            - --scan-interval=1h
            - --scan-exclude-namespace=kube-system
            - --scan-exclude-namespace=kube-node-lease
            - --scan-exclude-namespace=signet-system
            - --scan-exclude-namespace=cert-manager
          env:
            - {name: DOCKER_CONFIG, value: /etc/signet-login}
            - {name: GOMEMLIMIT, value: "400MiB"}
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            - {name: SIGNET_SCAN_SOCKET, value: /run/signet/scan.sock}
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
            limits:
              memory: 512Mi
            requests:
              cpu: 100m
              memory: 192Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # No subPath: Kubernetes would never update the files.
          volumeMounts:
            - {name: trust, mountPath: /etc/signet, readOnly: true}
            - {name: tls, mountPath: /etc/signet-tls, readOnly: true}
            - {name: login, mountPath: /etc/signet-login, readOnly: true}
            - {name: scan, mountPath: /run/signet}
      volumes:
        - name: trust
          projected:
            sources:
              - configMap: {name: signet-policy}
              - configMap:
                  items:
                  - key: roots.pem
                    path: truststore/x509/ca/signers/roots.pem
                  name: signet-trust-store
        - name: tls
          secret: {secretName: "signet-admission-tls"}
        - name: login
          secret:
            secretName: "signet-registry-login"
            optional: true
            items:
              - {key: .dockerconfigjson, path: config.json}
        # In memory, so that an autoscaler may move the pod.
        - name: scan
          emptyDir: {medium: Memory, sizeLimit: 1Mi}
