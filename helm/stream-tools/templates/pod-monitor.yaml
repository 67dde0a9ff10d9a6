{{- $monitor := .Values.metrics.podMonitor }}
{{- if $monitor.enabled -}}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "stream-tools.metadata" (dict "root" . "labels" $monitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "stream-tools.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - { port: metrics, path: /metrics, interval: {{ quote $monitor.interval }} }
{{- end }}
