# Three replicas on a PostgreSQL that you provide. Name your own build of the image, and create the
# secret first:
#
#   kubectl create secret generic samplerd --from-literal=token="$(openssl rand -hex 32)" \
#       --from-literal=store=postgresql://USER:PASSWORD@HOST/DATABASE
apiVersion: apps/v1
kind: Deployment
metadata:
  name: samplerd
  labels:
    app.kubernetes.io/name: samplerd
spec:
  replicas: 3
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: samplerd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: samplerd
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # More than drain_delay and drain_timeout together.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: samplerd
      containers:
        - name: samplerd
          image: localhost/samplerd:2.0.0
          ports:
            - name: http
              containerPort: 8080
          env:
            - name: SAMPLERD_STORE
              valueFrom:
                secretKeyRef: {name: samplerd, key: store}
            - name: SAMPLERD_TOKEN
              valueFrom:
                secretKeyRef: {name: samplerd, key: token}
            - name: SAMPLERD_READ_TOKEN
              valueFrom:
                secretKeyRef: {name: samplerd, key: read_token, optional: true}
            # Requests keep coming until every node knows that the pod is terminating.
            - name: SAMPLERD_DRAIN_DELAY
              value: 5s
            - name: SAMPLERD_DRAIN_TIMEOUT
              value: 30s
            # Longer than the ingress or balancer keeps an idle connection.
            - name: SAMPLERD_IDLE_TIMEOUT
              value: 75s
            - name: SAMPLERD_THREADS
              value: "2"
          # The daemon takes half of the limit for its memory_limit.
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          # It does not listen until it has reached the database, and migrated an older store.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 1800
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
