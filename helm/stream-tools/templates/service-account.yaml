{{- include "stream-tools.serviceAccount" (dict "root" .) }}
