# Put in your image and your brokers, then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, disruption-budget.yaml]
images:
  - {name: mto-advisor, newName: registry.example.com/mto-advisor, newTag: 1.0.0}
configMapGenerator:
  - name: mto-settings
    literals:
      - MTO_CONFIG=/etc/mto/railway/railway.toml
      - MTO_API_TOKEN_FILE=/etc/mto/secrets/api-token
      - MTO_KAFKA=kafka.example.com:9093
      - MTO_KAFKA_SECURITY_PROTOCOL=SASL_SSL
      - MTO_KAFKA_CA_FILE=/etc/mto/secrets/kafka-ca.pem
      - MTO_KAFKA_SASL_MECHANISM=SCRAM-SHA-512
      - MTO_KAFKA_USERNAME=mto-advisor
      - MTO_KAFKA_PASSWORD_FILE=/etc/mto/secrets/kafka-password
