apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mto-advisor
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: mto-advisor}
