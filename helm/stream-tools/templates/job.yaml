{{- $job := include "stream-tools.job" . | fromJson }}
{{- if eq $job.kind "Job" -}}
{{- /* A Job's pods cannot be changed, so each revision replaces the Job. */ -}}
{{- $name := printf "%s-r%d" (include "stream-tools.name" .) .Release.Revision -}}
apiVersion: batch/v1
kind: Job
metadata: {{- include "stream-tools.metadata" (dict "root" . "name" $name) | nindent 2 }}
spec: {{- include "stream-tools.run" (dict "root" . "job" $job) | nindent 2 }}
{{- end }}
