{{/* The ConfigMap and the Secret that a pod mounts. Takes job and what stream-tools.metadata takes. */}}
{{- define "stream-tools.settings" -}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "stream-tools.metadata" . | nindent 2 }}
data:
  config.json: {{ toPrettyJson .job.settings | include "stream-tools.quote" }}
  {{- range $role, $module := pick .root.Values "transform" "pipeline" }}
  {{- with $module.source }}
  {{ $role }}: {{ include "stream-tools.quote" . }}
  {{- end }}
  {{- end }}
{{- if .job.secrets }}
---
apiVersion: v1
kind: Secret
metadata: {{- include "stream-tools.metadata" . | nindent 2 }}
type: Opaque
data:
  secrets.json: {{ toPrettyJson .job.secrets | b64enc | quote }}
{{- end }}
{{- end -}}

{{/* Takes what stream-tools.metadata takes. */}}
{{- define "stream-tools.serviceAccount" -}}
{{- $account := .root.Values.serviceAccount }}
{{- if $account.create -}}
{{- $annotations := merge (.annotations | default dict) ($account.annotations | default dict) -}}
{{- $name := include "stream-tools.serviceAccountName" .root -}}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "stream-tools.metadata" (dict "root" .root "name" $name "annotations" $annotations "hookWeight" .hookWeight) | nindent 2 }}
{{- end }}
{{- end -}}
