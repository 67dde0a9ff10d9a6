{{- /* Runs after `helm del` has removed the release's objects, so it brings copies of those that its pod needs. */ -}}
{{- if not .Values.state.keepOnUninstall -}}
{{- $job := include "stream-tools.job" . | fromJson }}
{{- $_ := set $job "settings" (omit $job.settings "replicas" "metricsPort" "metricsHost" "failIfStopped") }}
{{- $name := include "stream-tools.hookName" . }}
{{- include "stream-tools.settings" (dict "root" . "job" $job "name" $name "hookWeight" "-1") }}
---
{{- /*
The account keeps its name, which cloud roles are bound to. If a failed hook leaves it behind, these annotations let
the next install adopt it.
*/}}
{{- $owner := dict "meta.helm.sh/release-name" .Release.Name "meta.helm.sh/release-namespace" .Release.Namespace }}
{{- with include "stream-tools.serviceAccount" (dict "root" . "annotations" $owner "hookWeight" "-1") }}
{{ . }}
---
{{- end }}
apiVersion: batch/v1
kind: Job
metadata: {{- include "stream-tools.metadata" (dict "root" . "name" $name "hookWeight" "0") | nindent 2 }}
spec:
  backoffLimit: 3
  {{- /* A hook that is stuck must not come to life days later, when the job may have been installed again. */}}
  activeDeadlineSeconds: {{ add 240 (int $job.graceSeconds) }}
  template: {{- include "stream-tools.pod" (dict "root" . "job" $job "isHook" true) | nindent 4 }}
{{- end }}
