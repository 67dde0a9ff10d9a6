{{/* The pod template of every workload. Takes root, job and, for the hook's pod, isHook. */}}
{{- define "stream-tools.pod" -}}
{{- $values := .root.Values }}
{{- $job := .job }}
{{- $name := include (.isHook | default false | ternary "stream-tools.hookName" "stream-tools.settingsName") .root }}
{{- $labels := include "stream-tools.selector" .root | fromYaml }}
{{- if .isHook }}
{{- $_ := set $labels "app.kubernetes.io/component" "purge" }}
{{- end }}
{{- $checksum := list $job.flags $values.transform $values.pipeline | toJson | sha256sum -}}
metadata:
  labels: {{- merge $labels ($values.podLabels | default dict) | toYaml | nindent 4 }}
  annotations: {{- merge (dict "checksum/settings" $checksum) ($values.podAnnotations | default dict) | toYaml | nindent 4 }}
spec:
  {{- if or .isHook (ne $job.kind "StatefulSet") }}
  restartPolicy: Never
  {{- end }}
  terminationGracePeriodSeconds: {{ int $job.graceSeconds }}
  enableServiceLinks: false
  automountServiceAccountToken: {{ $values.serviceAccount.automountToken }}
  {{- with include "stream-tools.serviceAccountName" .root }}
  serviceAccountName: {{ quote . }}
  {{- end }}
  securityContext: {{- toYaml $values.podSecurityContext | nindent 4 }}
  {{- range $key, $value := pick $values "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" "hostAliases" }}
  {{- if $value }}
  {{- dict $key $value | toYaml | nindent 2 }}
  {{- end }}
  {{- end }}
  containers:
    - name: job
      image: {{ quote $job.image }}
      imagePullPolicy: {{ $values.image.pullPolicy }}
      args: {{- include "stream-tools.args" . | trim | nindent 8 }}
      {{- with include "stream-tools.env" . | trim }}
      env: {{- nindent 8 . }}
      {{- end }}
      {{- with $values.envFrom }}
      envFrom: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- if not .isHook }}
      ports:
        - { name: metrics, containerPort: {{ atoi $job.flags.metricsPort }} }
      {{- range $key, $probe := pick $values "startupProbe" "readinessProbe" "livenessProbe" }}
      {{- if $probe }}
      {{- dict $key $probe | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- end }}
      terminationMessagePolicy: FallbackToLogsOnError
      resources: {{- toYaml $job.resources | nindent 8 }}
      securityContext: {{- toYaml $values.securityContext | nindent 8 }}
      volumeMounts: {{- include "stream-tools.volumeMounts" . | nindent 8 }}
  volumes: {{- include "stream-tools.volumes" (dict "root" .root "job" $job "name" $name) | nindent 4 }}
{{- end -}}

{{/* Only paths. Every setting is in a file, where neither a shell nor Kubernetes' $(NAME) expansion can touch it. */}}
{{- define "stream-tools.args" -}}
{{- $values := .root.Values }}
{{- if or $values.pipeline.source $values.pipeline.existingConfigMap }}
- run
- {{ print "/etc/stream-tools/pipeline/" $values.pipeline.fileName | quote }}
{{- end }}
- --config
- /etc/stream-tools/settings/config.json
{{- if .job.secrets }}
- --config
- /etc/stream-tools/settings/secrets.json
{{- end }}
{{- if $values.existingSecret }}
- --config
- /etc/stream-tools/settings/existing-secret.yaml
{{- end }}
{{- if .isHook }}
- --purgeState
{{- end }}
{{- end -}}

{{- define "stream-tools.env" -}}
{{- $values := .root.Values }}
{{- if .isHook }}
{{- else if eq .job.kind "StatefulSet" }}
- name: STREAM_TOOLS_REPLICA_INDEX
  valueFrom: { fieldRef: { fieldPath: metadata.name } }
{{- else }}
- name: STREAM_TOOLS_REPLICA_INDEX
  valueFrom: { fieldRef: { fieldPath: "metadata.annotations['batch.kubernetes.io/job-completion-index']" } }
{{- /* The Job's uid, unlike its name, is new even after a rollback or a reinstall. */}}
- name: STREAM_TOOLS_RUN_ID
  valueFrom: { fieldRef: { fieldPath: "metadata.labels['controller-uid']" } }
{{- end }}
{{- if or $values.trustStore.secretName $values.trustStore.configMapName }}
- { name: NODE_EXTRA_CA_CERTS, value: /etc/stream-tools/settings/trust-store.pem }
{{- end }}
{{- if $values.keycloak.secretName }}
- { name: KEYCLOAK_SERVICE_ACCOUNT_FILE, value: /etc/stream-tools/settings/keycloak.json }
{{- end }}
{{- with $values.env }}
{{ toYaml . }}
{{- end }}
{{- end -}}

{{/* One bounded run. Takes root and job. */}}
{{- define "stream-tools.run" -}}
completionMode: Indexed
completions: {{ int .job.pods }}
{{- /* A subtask may wait for another's segment, so all pods must run at once. */}}
parallelism: {{ int .job.pods }}
backoffLimit: {{ int .root.Values.backoffLimit }}
template: {{- include "stream-tools.pod" . | nindent 2 }}
{{- end -}}
