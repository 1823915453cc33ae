apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: samplerd
  labels:
    app.kubernetes.io/name: samplerd
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: samplerd
