{{/*
The name of the release's objects. A release name may be too long for a StatefulSet's pods, hold dots or start with a
digit; then a hash keeps the adjusted name unique.
*/}}
{{- define "stream-tools.name" -}}
  {{- if regexMatch "^[a-z][-a-z0-9]{0,51}$" .Release.Name -}}
    {{- .Release.Name -}}
  {{- else -}}
    job-{{ .Release.Name | replace "." "-" | trunc 39 }}-{{ sha256sum .Release.Name | trunc 8 }}
  {{- end -}}
{{- end -}}

{{/* Not the bare name, which users tend to give to a Secret of their own. */}}
{{- define "stream-tools.settingsName" -}}
  {{- include "stream-tools.name" . }}-settings
{{- end -}}

{{/* A hook's objects are replaced without a check of who owns them, so no other release may be likely to have this name. */}}
{{- define "stream-tools.hookName" -}}
  {{- include "stream-tools.name" . | trunc 48 }}-purge-{{ sha256sum .Release.Name | trunc 8 -}}
{{- end -}}

{{- define "stream-tools.serviceAccountName" -}}
  {{- .Values.serviceAccount.name | default (ternary (include "stream-tools.name" .) "" .Values.serviceAccount.create) -}}
{{- end -}}

{{/* Selects the job's pods, and not the hook's. */}}
{{- define "stream-tools.selector" -}}
app.kubernetes.io/name: stream-tools
app.kubernetes.io/instance: {{ quote .Release.Name }}
app.kubernetes.io/component: job
{{- end -}}

{{/* Takes root and, optionally, name, labels, annotations and hookWeight, which makes the object part of the hook. */}}
{{- define "stream-tools.metadata" -}}
  {{- $root := .root -}}
  {{- $labels := dict
    "app.kubernetes.io/name" "stream-tools"
    "app.kubernetes.io/instance" $root.Release.Name
    "app.kubernetes.io/version" $root.Chart.AppVersion
    "app.kubernetes.io/managed-by" $root.Release.Service -}}
  {{- $annotations := deepCopy (.annotations | default dict) -}}
  {{- with .hookWeight -}}
    {{- $annotations = merge (dict
      "helm.sh/hook" "post-delete"
      "helm.sh/hook-weight" .
      "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded") $annotations -}}
  {{- end -}}
name: {{ .name | default (include "stream-tools.name" $root) | quote }}
namespace: {{ quote $root.Release.Namespace }}
labels: {{- merge $labels (.labels | default dict) | toYaml | nindent 2 }}
  {{- with $annotations }}
annotations: {{- toYaml . | nindent 2 }}
  {{- end -}}
{{- end -}}

{{/* Any text as a YAML string on one line. Helm deletes "<no value>" from what it renders, so "<" is escaped too. */}}
{{- define "stream-tools.quote" -}}
  {{- quote . | replace "<" "\\u003c" -}}
{{- end -}}
