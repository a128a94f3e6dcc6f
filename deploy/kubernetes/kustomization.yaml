# A base to build on. docs/reference/deployment.md has an overlay that names your image and your brokers.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml

labels:
  - pairs:
      app.kubernetes.io/name: lintel
    includeSelectors: true

# The generated names change with the content, so a new setting or rule replaces the pods.
configMapGenerator:
  - name: lintel-settings
    literals:
      - LINTEL_BROKERS=kafka:9092
      - LINTEL_RULES=/etc/lintel/rules.yaml
      # As many as fit well within the memory in deployment.yaml. Change the two together.
      - LINTEL_MAX_SERIES=200000
  - name: lintel-rules
    files:
      - rules.yaml
