{{/* Gathers the flags. Later ones win. */}}
{{- define "stream-tools.job.flags" -}}
  {{- $values := .root.Values -}}
  {{- $job := .job -}}
  {{- $_ := set $job.flags "jobName" .root.Release.Name -}}
  {{- if not (include "stream-tools.hasEnv" (list $values "PRAVEGA_SCOPE")) -}}
    {{- $_ := set $job.flags "scope" .root.Release.Namespace -}}
  {{- end -}}
  {{- include "stream-tools.setFlag" (list $job "parallelism" ($values.parallelism | default 1) "parallelism") -}}
  {{- include "stream-tools.setFlag" (list $job "metricsPort" $values.metrics.port "metrics.port") -}}
  {{- if or $values.trustStore.secretName $values.trustStore.configMapName -}}
    {{- $_ := set $job.flags "trustStore" "/etc/stream-tools/settings/trust-store.pem" -}}
  {{- end -}}

  {{- range $key, $value := $values.clusterConfiguration -}}
    {{- $origin := print "clusterConfiguration." $key -}}
    {{- with get $.flinkTools.clusterConfiguration $key -}}
      {{- include "stream-tools.setFlag" (list $job . $value $origin) -}}
    {{- else -}}
      {{- include "stream-tools.append" (list $job "ignored" $origin) -}}
    {{- end -}}
  {{- end -}}

  {{- range $group := list "appParameters" "appParametersJson" "secretParameters" -}}
    {{- range $name, $value := get $values $group | default dict -}}
      {{- $origin := printf "%s.%s" $group $name -}}
      {{- if has $name (list "config" "checkConfig" "purgeState" "subtasks" "replicas" "replicaIndex" "runId") -}}
        {{- fail (printf "Remove %s: the chart decides that flag for each pod." $origin) -}}
      {{- end -}}
      {{- if and (eq $group "appParametersJson") (not (kindIs "invalid" $value)) -}}
        {{- $value = include "stream-tools.exactJson" (list $value $origin) | b64enc -}}
      {{- end -}}
      {{- include "stream-tools.setFlag" (list $job $name $value $origin) -}}
    {{- end -}}
  {{- end -}}

  {{- if hasKey $job.flags "metricsHost" -}}
    {{- include "stream-tools.append" (list $job "warnings" "appParameters.metricsHost gives way to metrics.host, which the probes must reach.") -}}
  {{- end -}}
  {{- $_ := set $job.flags "metricsHost" $values.metrics.host -}}
  {{- if or $values.transform.source $values.transform.existingConfigMap -}}
    {{- $_ := set $job.flags "transform" (print "/etc/stream-tools/transform/" $values.transform.fileName) -}}
  {{- end -}}
{{- end -}}

{{/* Takes the job, a flag's name, its value and the values key that it came from. Null leaves the flag alone. */}}
{{- define "stream-tools.setFlag" -}}
  {{- $job := index . 0 -}}
  {{- $name := index . 1 -}}
  {{- $value := index . 2 -}}
  {{- $origin := index . 3 -}}
  {{- if not (kindIs "invalid" $value) -}}
    {{/* Helm reads a bare number as a float, which toString would write as 1.2e+08. */}}
    {{- if not (or (kindIs "string" $value) (kindIs "int64" $value)) -}}
      {{- $value = include "stream-tools.exactJson" (list $value $origin) -}}
    {{- end -}}
    {{- $_ := set $job.flags $name (toString $value) -}}
    {{- $_ := set $job.origins $name $origin -}}
  {{- end -}}
{{- end -}}

{{/* Takes a value and its key. From 2^53 on, Helm has rounded a bare number before any template sees it. */}}
{{- define "stream-tools.exactJson" -}}
  {{- $json := toJson (index . 0) -}}
  {{- range regexFindAll `"(\\.|[^"\\])*"|[0-9][-+.e0-9]*` $json -1 -}}
    {{- if ge (float64 .) 9007199254740992.0 | and (not (regexMatch "[.e]" .)) -}}
      {{- fail (printf "%s holds a number too large for Helm to keep exact. Give the whole value as quoted text under appParameters." (index $ 1)) -}}
    {{- end -}}
  {{- end -}}
  {{- $json -}}
{{- end -}}

{{/* Takes the values and a variable's name. Empty if env does not set it. */}}
{{- define "stream-tools.hasEnv" -}}
  {{- range (index . 0).env -}}
    {{- if eq .name (index $ 1) }}true{{ end -}}
  {{- end -}}
{{- end -}}

{{/* A flag is secret if it is named like one, holds a URL with a password, or is under secretParameters. */}}
{{- define "stream-tools.job.secrets" -}}
  {{- $settings := dict -}}
  {{- $secrets := dict -}}
  {{- range $name, $value := .job.flags -}}
    {{- $isSecret := or
      (regexMatch "(?i)(password|passphrase|secret|token|credentials?|(access|secret|api|private)[-._]?key)$" $name)
      (regexMatch "://[^/@]*:[^@]*@" $value)
      (hasPrefix "secretParameters." (get $.job.origins $name)) -}}
    {{- $_ := set (ternary $secrets $settings $isSecret) $name $value -}}
  {{- end -}}
  {{- $_ := set .job "settings" $settings -}}
  {{- $_ := set .job "secrets" $secrets -}}
{{- end -}}
