{{/*
What a worker needs for the formats that its jobs write. Each template takes the chart's context, unless it says otherwise.
'helm upgrade --reuse-values' may bring no formats and no gpuSeconds, so their defaults are repeated here.
*/}}

{{/* One core is spare. The billionth keeps a rounding error in a whole quotient from adding another. */}}
{{- define "stemfleet.coresPerGpu" -}}
{{- $table := .Files.Get "cpu-seconds.yaml" | fromYaml }}
{{- $seconds := $table.job }}
{{- range default (list "wav") .Values.workers.formats }}
{{- $seconds = addf $seconds (get $table.formats .) }}
{{- end }}
{{- subf (divf $seconds (default 1 .Values.workers.gpuSeconds)) 1e-9 | ceil | add1 }}
{{- end }}

{{/* Takes a quantity of CPU, such as 4 or 3500m, and gives it in cores. */}}
{{- define "stemfleet.cores" -}}
{{- $text := toString . }}
{{- divf (trimSuffix "m" $text) (hasSuffix "m" $text | ternary 1000 1) }}
{{- end }}

{{/* Empty if the request was set to null. */}}
{{- define "stemfleet.cpuRequest" -}}
{{- $workers := .Values.workers }}
{{- $resources := default dict $workers.resources }}
{{- $request := get (default dict $resources.requests) "cpu" }}
{{- if eq (toString $request) "auto" }}
{{- $request = empty $workers.gpus | ternary 3 (mul $workers.gpus (include "stemfleet.coresPerGpu" .)) }}
{{- /* Kubernetes refuses a request above the limit. */}}
{{- with get (default dict $resources.limits) "cpu" }}
{{- if lt (include "stemfleet.cores" . | float64) (float64 $request) }}
{{- $request = . }}
{{- end }}
{{- end }}
{{- end }}
{{- if not (kindIs "invalid" $request) }}
{{- $request }}
{{- end }}
{{- end }}

{{/*
The extra slots that a worker may open while jobs encode. The chart always sets STEMFLEET_SLOTS, which turns them off, so
it asks for them where a GPU's three slots are too few. They go by the request, because a pod sees all of its node's cores.
*/}}
{{- define "stemfleet.encodingSlots" -}}
{{- $settings := default dict .Values.settings }}
{{- $gpus := .Values.workers.gpus }}
{{- $coresPerGpu := include "stemfleet.coresPerGpu" . | int }}
{{- if hasKey $settings "STEMFLEET_ENCODING_SLOTS" }}
{{- int $settings.STEMFLEET_ENCODING_SLOTS }}
{{- else if and $gpus (gt $coresPerGpu 3) (not (hasKey $settings "STEMFLEET_SLOTS")) }}
{{- $cores := include "stemfleet.cpuRequest" . | default (mul $gpus $coresPerGpu) | include "stemfleet.cores" | float64 }}
{{- div $cores 2 | max 2 | min 64 }}
{{- else }}
{{- 0 }}
{{- end }}
{{- end }}

{{/* With encoding slots, there is 480 MB for every slot of the worker. */}}
{{- define "stemfleet.scratch" -}}
{{- if ne .Values.workers.scratch "auto" }}
{{- .Values.workers.scratch }}
{{- else }}
{{- $gib := 4 }}
{{- with include "stemfleet.encodingSlots" . | int }}
{{- $settings := include "stemfleet.settings" $ | fromYaml }}
{{- $slots := add . $settings.STEMFLEET_SLOTS $settings.STEMFLEET_BULK_SLOTS }}
{{- $gib = divf (mul $slots 480000000) 1073741824 | ceil | max $gib }}
{{- end }}
{{- $gib }}Gi
{{- end }}
{{- end }}
