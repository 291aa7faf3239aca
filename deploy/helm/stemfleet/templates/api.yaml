{{- /* An upgrade with --reuse-values brings no values for the API. */}}
{{- if (.Values.api).enabled }}
{{- if and .Values.workers.mskRoleArn (not .Values.api.mskRoleArn) }}
{{- fail "set api.mskRoleArn too, since the workers sign in to MSK with a role" }}
{{- end }}
{{- $api := list . "api" }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "stemfleet.metadata" $api | nindent 2 }}
spec:
  replicas: {{ .Values.api.replicas }}
  selector:
    matchLabels:
      {{- include "stemfleet.selector" $api | nindent 6 }}
  template:
    metadata:
      {{- include "stemfleet.podMetadata" $api | nindent 6 }}
    spec:
      {{- include "stemfleet.pod" $api | nindent 6 }}
      nodeSelector: {{ merge (dict "kubernetes.io/arch" "amd64") (default dict .Values.api.nodeSelector) | toJson }}
      tolerations: {{ toJson .Values.api.tolerations }}
      affinity: {{ toJson .Values.api.affinity }}
      containers:
        - name: api
          image: {{ include "stemfleet.image" (list . "cpu") }}
          args: [api]
          resources: {{ toJson .Values.api.resources }}
          {{- include "stemfleet.mskEnvironment" (list . .Values.api) | indent 10 }}
          {{- include "stemfleet.container" . | nindent 10 }}
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "stemfleet.metadata" $api | nindent 2 }}
spec:
  selector:
    {{- include "stemfleet.selector" $api | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "stemfleet.metadata" $api | nindent 2 }}
  annotations: {{ toJson .Values.api.serviceAccountAnnotations }}
{{- end }}
