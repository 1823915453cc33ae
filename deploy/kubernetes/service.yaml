apiVersion: v1
kind: Service
metadata:
  name: samplerd
  labels:
    app.kubernetes.io/name: samplerd
spec:
  selector:
    app.kubernetes.io/name: samplerd
  ports:
    - name: http
      port: 80
      targetPort: http
