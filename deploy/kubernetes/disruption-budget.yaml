# Draining nodes takes one member at a time, so the others can take over its partitions.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lintel
spec:
  maxUnavailable: 1
  # No member is ready while Kafka is down, and that must not block a drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: lintel
