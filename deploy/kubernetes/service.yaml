# The page and the API. They ask for no password, so this stays inside the cluster.
apiVersion: v1
kind: Service
metadata:
  name: lintel
spec:
  ports:
    - name: http
      port: 8080
      targetPort: http
