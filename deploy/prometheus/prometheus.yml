global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: mto-advisor # the alerts go by this name
    static_configs:
      - targets: ["advisor:8000"]
    # If the service has a token:
    # authorization:
    #   credentials_file: /run/secrets/mto-api-token
