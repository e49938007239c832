apiVersion: v1
kind: Service
metadata:
  name: mto-advisor
  labels: {app.kubernetes.io/name: mto-advisor}
spec:
  selector: {app.kubernetes.io/name: mto-advisor}
  ports:
    - {name: http, port: 80, targetPort: http}
