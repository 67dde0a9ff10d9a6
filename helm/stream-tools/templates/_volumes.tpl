{{/* The user's volumes and mounts. flink-tools lists each mount twice, once for each kind of Flink pod. */}}
{{- define "stream-tools.job.volumes" -}}
  {{- $values := .root.Values -}}
  {{- $volumes := $values.volumes | default list -}}
  {{- $mounts := list -}}
  {{- range list $values.jobManager $values.taskManager -}}
    {{- $mounts = concat $mounts ((. | default dict).volumeMounts | default list) -}}
  {{- end -}}
  {{- with $values.sharedVolume.claimName -}}
    {{- $volumes = append $volumes (dict "name" "stream-tools-shared" "persistentVolumeClaim" (dict "claimName" .)) -}}
    {{- $mounts = prepend $mounts (dict "name" "stream-tools-shared" "mountPath" $values.sharedVolume.mountPath) -}}
  {{- end -}}

  {{- $names := list -}}
  {{- range $volumes -}}
    {{- $names = append $names .name -}}
  {{- end -}}
  {{- $byPath := dict -}}
  {{- range $mounts -}}
    {{- if not (has .name $names) -}}
      {{- fail (printf "The mount at %q names the volume %q, which is not in volumes." .mountPath .name) -}}
    {{- end -}}
    {{/* Kubernetes takes a relative mountPath to start at the root. */}}
    {{- $path := clean (print "/" .mountPath) -}}
    {{- $_ := set $byPath $path (set (deepCopy .) "mountPath" $path) -}}
  {{- end -}}
  {{- $_ := set .job "volumes" $volumes -}}
  {{- $_ := set .job "mounts" list -}}
  {{- range $byPath -}}
    {{- include "stream-tools.append" (list $.job "mounts" .) -}}
  {{- end -}}
{{- end -}}

{{/* Takes root, job and name, which is that of the ConfigMap and Secret to mount. */}}
{{- define "stream-tools.volumes" -}}
{{- $values := .root.Values -}}
- name: stream-tools-settings
  projected:
    sources:
      - configMap: { name: {{ quote .name }}, items: [{ key: config.json, path: config.json }] }
      {{- if .job.secrets }}
      - secret: { name: {{ quote .name }}, items: [{ key: secrets.json, path: secrets.json }] }
      {{- end }}
      {{- with $values.existingSecret }}
      - secret: { name: {{ quote . }}, items: [{ key: {{ quote $values.existingSecretKey }}, path: existing-secret.yaml }] }
      {{- end }}
      {{- with $values.trustStore.secretName }}
      - secret: { name: {{ quote . }}, items: [{ key: {{ quote $values.trustStore.key }}, path: trust-store.pem }] }
      {{- end }}
      {{- with $values.trustStore.configMapName }}
      - configMap: { name: {{ quote . }}, items: [{ key: {{ quote $values.trustStore.key }}, path: trust-store.pem }] }
      {{- end }}
      {{- with $values.keycloak.secretName }}
      - secret: { name: {{ quote . }}, items: [{ key: {{ quote $values.keycloak.key }}, path: keycloak.json }] }
      {{- end }}
{{- range $role, $module := pick $values "transform" "pipeline" }}
{{- if $module.source }}
- name: stream-tools-{{ $role }}
  configMap: { name: {{ quote $.name }}, items: [{ key: {{ $role }}, path: {{ quote $module.fileName }} }] }
{{- else if $module.existingConfigMap }}
- name: stream-tools-{{ $role }}
  configMap: { name: {{ quote $module.existingConfigMap }} }
{{- end }}
{{- end }}
- name: stream-tools-tmp
  emptyDir: { sizeLimit: 256Mi }
{{- with .job.volumes }}
{{ toYaml . }}
{{- end }}
{{- end -}}

{{/* Takes root and job. No subPath, because Kubernetes would then stop updating the settings in a running pod. */}}
{{- define "stream-tools.volumeMounts" -}}
- { name: stream-tools-settings, mountPath: /etc/stream-tools/settings, readOnly: true }
{{- range $role, $module := pick .root.Values "transform" "pipeline" }}
{{- if or $module.source $module.existingConfigMap }}
- { name: stream-tools-{{ $role }}, mountPath: /etc/stream-tools/{{ $role }}, readOnly: true }
{{- end }}
{{- end }}
{{- $hasTmp := false }}
{{- range .job.mounts }}
{{- $hasTmp = or $hasTmp (eq .mountPath "/tmp") }}
- {{ toYaml . | indent 2 | trim }}
{{- end }}
{{- if not $hasTmp }}
- { name: stream-tools-tmp, mountPath: /tmp }
{{- end }}
{{- end -}}
