{{- range $name, $tenant := .Values.tenants }}
{{- /* Every flag is given, so that a value which has been taken out of the chart goes back to its default. */}}
{{- $arguments := list "tenants" "add" (printf "--weight=%d" ($tenant.weight | default 1 | int)) }}
{{- range $flag, $places := dict "--allow-input" $tenant.allowInputs "--allow-output" $tenant.allowOutputs }}
{{- range $places | default (list "") }}
{{- /* Kubernetes would expand $(NAME). */}}
{{- $arguments = concat $arguments (list $flag (replace "$" "$$" .)) }}
{{- end }}
{{- end }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ trunc 40 $.Release.Name }}-tenant-{{ sha256sum (print $.Release.Name "/" $name) | trunc 12 }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "stemfleet.selector" (list $ "tenants") | nindent 4 }}
  annotations:
    helm.sh/hook: post-install,post-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 3
  template:
    spec:
      {{- include "stemfleet.pod" (list $ "worker") | nindent 6 }}
      restartPolicy: Never
      nodeSelector: {{ merge (dict "kubernetes.io/arch" "amd64") (default dict $.Values.scaler.nodeSelector) | toJson }}
      tolerations: {{ toJson $.Values.scaler.tolerations }}
      containers:
        - name: tenants
          image: {{ include "stemfleet.image" (list $ "cpu") }}
          args: {{ concat $arguments (list "--" $name) | toJson }}
          resources: {{ toJson $.Values.scaler.resources }}
          {{- include "stemfleet.mskEnvironment" (list $ $.Values.workers) | indent 10 }}
          {{- include "stemfleet.command" $ | nindent 10 }}
      volumes:
        - {name: tmp, emptyDir: {}}
{{- end }}
