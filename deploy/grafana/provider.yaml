apiVersion: 1
providers:
  - name: mto-advisor
    type: file
    options: {path: /etc/grafana/dashboards}
