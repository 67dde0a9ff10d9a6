{{- $job := include "stream-tools.job" . | fromJson }}
{{- include "stream-tools.settings" (dict "root" . "job" $job "name" (include "stream-tools.settingsName" .)) }}
