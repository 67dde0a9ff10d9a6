{{- $job := include "stream-tools.job" . | fromJson }}
{{- if eq $job.kind "CronJob" -}}
apiVersion: batch/v1
kind: CronJob
metadata: {{- include "stream-tools.metadata" (dict "root" .) | nindent 2 }}
spec:
  schedule: {{ quote .Values.schedule }}
  {{- with .Values.timeZone }}
  timeZone: {{ quote . }}
  {{- end }}
  {{- /* A second run would fence the first. */}}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec: {{- include "stream-tools.run" (dict "root" . "job" $job) | nindent 6 }}
{{- end }}
