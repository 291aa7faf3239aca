{{/* The templates that take a list take the chart's context and a role: worker, scaler or api. */}}

{{- define "stemfleet.name" -}}
{{ (first .).Release.Name }}-{{ last . }}
{{- end }}

{{- define "stemfleet.selector" -}}
app.kubernetes.io/name: stemfleet
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "stemfleet.metadata" -}}
name: {{ include "stemfleet.name" . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "stemfleet.selector" . | nindent 2 }}
{{- end }}

{{/* Helm reads every number as a float, and would print a million as 1e+06. */}}
{{- define "stemfleet.text" -}}
{{ kindIs "string" . | ternary . (toJson .) }}
{{- end }}

{{/* Takes the context and a flavour: cpu or cuda. */}}
{{- define "stemfleet.image" -}}
{{- $image := (first .).Values.image -}}
{{- $repository := required "set image.repository to where you pushed the images" $image.repository -}}
{{- $tag := required "set image.tag to the images' tag, without -cpu or -cuda" $image.tag -}}
{{ printf "%s:%s-%s" $repository (include "stemfleet.text" $tag) (last .) | quote }}
{{- end }}

{{- define "stemfleet.settings" -}}
{{- $workers := .Values.workers }}
{{- if gt (int $workers.min) (int $workers.max) }}
{{- fail "workers.min is above workers.max" }}
{{- end }}
{{- $fixed := dict
  "STEMFLEET_MODEL" (required "set model to the default model, such as starter" .Values.model)
  "KAFKA_BOOTSTRAP_SERVERS" (required "set brokers to Kafka's host:port" .Values.brokers)
  "STEMFLEET_BUCKET" (required "set bucket to the S3 bucket for state and stems" .Values.bucket)
  "STEMFLEET_GRACE" (printf "%ds" (int $workers.graceSeconds))
  "STEMFLEET_AUTOSCALE_MAX_WORKERS" $workers.max
  "QUARKUS_HTTP_PORT" 8080
}}
{{- range keys $fixed }}
{{- if hasKey $.Values.settings . }}
{{- fail (printf "settings may not hold %s: the chart derives it from its other values" .) }}
{{- end }}
{{- end }}
{{- /* The scaler cannot see a worker's GPUs, so both are told the slots. */}}
{{- $slots := eq (int $workers.gpus) 0 | ternary 2 (mul 3 $workers.gpus) }}
{{- $all := dict "STEMFLEET_SLOTS" $slots "STEMFLEET_BULK_SLOTS" $slots }}
{{- $encodingSlots := include "stemfleet.encodingSlots" . | int }}
{{- if $encodingSlots }}
{{- $_ := set $all "STEMFLEET_ENCODING_SLOTS" $encodingSlots }}
{{- end }}
{{- range list .Values.settings $fixed }}
{{- range $name, $value := . }}
{{- $_ := set $all $name $value }}
{{- end }}
{{- end }}
{{- /* A consumer group runs one job for each partition, so every slot of a full fleet needs one. */}}
{{- if and (eq (toString $all.STEMFLEET_INTAKE | lower) "consumer") (not (hasKey $all "STEMFLEET_PARTITIONS")) }}
{{- $fleetSlots := mul $workers.max (max $all.STEMFLEET_SLOTS $all.STEMFLEET_BULK_SLOTS | add $encodingSlots) }}
{{- $_ := set $all "STEMFLEET_PARTITIONS" (max 16 $fleetSlots | min 10000) }}
{{- end }}
{{- range $name, $value := $all }}
{{ $name | quote }}: {{ include "stemfleet.text" $value | toJson }}
{{- end }}
{{- end }}

{{- define "stemfleet.podMetadata" -}}
labels:
  {{- include "stemfleet.selector" . | nindent 2 }}
annotations:
  checksum/settings: {{ include "stemfleet.settings" (first .) | sha256sum | quote }}
{{- end }}

{{- define "stemfleet.pod" -}}
serviceAccountName: {{ include "stemfleet.name" . }}
automountServiceAccountToken: false
# A Service called kafka would add KAFKA_PORT and more, and every KAFKA_ variable goes to the clients.
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
{{- with (first .).Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "stemfleet.container" -}}
{{ include "stemfleet.command" . }}
ports:
  - {name: http, containerPort: 8080}
startupProbe:
  httpGet: {path: /q/health/live, port: http}
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: 120
livenessProbe:
  httpGet: {path: /q/health/live, port: http}
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /q/health/ready, port: http}
  timeoutSeconds: 5
{{- end }}

{{/* What every container has, even one that serves no probes. */}}
{{- define "stemfleet.command" -}}
envFrom:
  - configMapRef: {name: {{ .Release.Name }}-settings}
  {{- with .Values.secret }}
  - secretRef: {name: {{ quote . }}}
  {{- end }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
volumeMounts:
  - {name: tmp, mountPath: /tmp}
{{- end }}
