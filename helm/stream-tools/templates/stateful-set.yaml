{{- $job := include "stream-tools.job" . | fromJson }}
{{- if eq $job.kind "StatefulSet" -}}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "stream-tools.metadata" (dict "root" .) | nindent 2 }}
spec:
  replicas: {{ int $job.pods }}
  serviceName: {{ include "stream-tools.name" . | quote }}
  {{- /* A subtask may wait for another's segment, so no pod may wait for another to start. */}}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "stream-tools.selector" . | nindent 6 }}
  template: {{- include "stream-tools.pod" (dict "root" . "job" $job) | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "stream-tools.metadata" (dict "root" .) | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "stream-tools.selector" . | nindent 4 }}
  ports:
    - { name: metrics, port: {{ atoi $job.flags.metricsPort }}, targetPort: metrics }
{{- end }}
