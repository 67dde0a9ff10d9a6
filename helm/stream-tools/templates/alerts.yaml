{{- $alerts := .Values.metrics.alerts }}
{{- if $alerts.enabled -}}
{{- $job := include "stream-tools.job" . | fromJson }}
{{- /* The operator names a PodMonitor's targets after it. */ -}}
{{- $release := printf "%s/%s" .Release.Namespace .Release.Name }}
{{- $series := printf `{job="%s/%s"}` .Release.Namespace (include "stream-tools.name" .) -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "stream-tools.metadata" (dict "root" . "labels" $alerts.labels) | nindent 2 }}
spec:
  groups:
    - name: stream-tools
      rules:
        {{- if eq $job.kind "StatefulSet" }}
        - alert: StreamToolsPodsDown
          expr: (sum(up{{ $series }}) or vector(0)) < {{ int $job.pods }}
          for: 10m
          labels: { severity: critical, release: {{ quote $release }} }
          annotations:
            summary: A pod of {{ $release }} is not running. Its log says why it stopped.
        {{- end }}
        - alert: StreamToolsCheckpointOverdue
          expr: max(stream_tools_checkpoint_overdue{{ $series }}) > 0
          for: 5m
          labels: { severity: critical, release: {{ quote $release }} }
          annotations:
            summary: A checkpoint of {{ $release }} does not finish, so no output appears.
        - alert: StreamToolsLagging
          expr: sum(stream_tools_lag_bytes{{ $series }}) > {{ int64 $alerts.maxLagBytes }}
          for: 30m
          labels: { severity: warning, release: {{ quote $release }} }
          annotations:
            summary: The job {{ $release }} is far behind its input. Raise parallelism, or look for a slow output.
        - alert: StreamToolsDeadLetters
          expr: sum(increase(stream_tools_dead_letters_total{{ $series }}[15m])) > 0
          labels: { severity: warning, release: {{ quote $release }} }
          annotations:
            summary: The job {{ $release }} has set events aside. Each dead letter gives its reason.
        - alert: StreamToolsRetrying
          expr: sum(increase(stream_tools_retries_total{{ $series }}[5m])) > 0
          for: 15m
          labels: { severity: warning, release: {{ quote $release }} }
          annotations:
            summary: The job {{ $release }} keeps retrying Pravega or its storage.
{{- end }}
