# All state is in Kafka, so the pods need neither volumes of their own nor fixed names.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lintel
spec:
  replicas: 2
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    spec:
      # A member saves its state after SIGTERM.
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      # Kubernetes would add variables such as LINTEL_PORT, which look like settings.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: lintel
      containers:
        - name: processor
          image: lintel
          args: [run]
          envFrom:
            - configMapRef:
                name: lintel-settings
            # Passwords, such as LINTEL_SASL_PASSWORD.
            - secretRef:
                name: lintel-secrets
                optional: true
          ports:
            - name: http
              containerPort: 8080
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          # /healthz also fails while Kafka is down, which a restart does not mend. So this waits five
          # minutes, which also leaves a new member the time to connect.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 5
            failureThreshold: 15
          # There is no CPU limit, so that a member catches up quickly after a pause.
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: rules
              mountPath: /etc/lintel
              readOnly: true
      volumes:
        - name: rules
          configMap:
            name: lintel-rules
