{{/* Gathers the flags. Later ones win. `submit` does the same in job-flags.ts. */}}
{{- define "stream-tools.job.flags" -}}
  {{- $values := .root.Values -}}
  {{- $job := .job -}}
  {{- $step := . -}}
  {{- $_ := set $job.flags "jobName" .root.Release.Name -}}
  {{- if not (include "stream-tools.hasEnv" (list $values .tables.flags.scope.env)) -}}
    {{- $_ := set $job.flags "scope" .root.Release.Namespace -}}
  {{- end -}}
  {{- include "stream-tools.setFlag" (list $step "defaults" "parallelism" .tables.flags.parallelism.default "parallelism") -}}
  {{- include "stream-tools.setFlag" (list $step "defaults" "metricsPort" $values.metrics.port "metrics.port") -}}
  {{- if or $values.trustStore.secretName $values.trustStore.configMapName -}}
    {{- $_ := set $job.flags "trustStore" "/etc/stream-tools/settings/trust-store.pem" -}}
  {{- end -}}
  {{- range $name, $value := merge (dict) .declared.podDefaults .declared.defaults -}}
    {{- $_ := set $job.flags $name (get $job.flags $name | default $value) -}}
  {{- end -}}

  {{- range $key, $value := $values.clusterConfiguration -}}
    {{- $origin := print "clusterConfiguration." $key -}}
    {{- with get $.flinkTools.clusterConfiguration $key -}}
      {{- include "stream-tools.setFlag" (list $step "cluster" . $value $origin) -}}
    {{- else -}}
      {{- include "stream-tools.append" (list $job "ignored" $origin) -}}
    {{- end -}}
  {{- end -}}

  {{/* The job reads these variables itself, and only if it has no flag for them. */}}
  {{- range $name := list "controller" "scope" -}}
    {{- range $values.env -}}
      {{- if and .value (eq .name (get $.tables.flags $name).env) -}}
        {{- include "stream-tools.append" (list $step "given" (dict "source" "parameters" "name" $name "value" .value "origin" (print "env." .name))) -}}
      {{- end -}}
    {{- end -}}
  {{- end -}}
  {{- if gt (int $values.parallelism) 1 -}}
    {{- include "stream-tools.setFlag" (list $step "parameters" "parallelism" $values.parallelism "parallelism") -}}
  {{- end -}}
  {{- range $group := list "appParameters" "appParametersJson" "secretParameters" -}}
    {{/* A map has no order, so a flag's own name is set after its aliases. */}}
    {{- range $isOwnName := list false true -}}
      {{- range $name, $value := get $values $group | default dict -}}
        {{- if and (eq $isOwnName (empty (dig $name "aliasOf" "" $.tables.flags))) (not (kindIs "invalid" $value)) -}}
          {{- include "stream-tools.setParameter" (list $step $group $name $value) -}}
        {{- end -}}
      {{- end -}}
    {{- end -}}
  {{- end -}}

  {{- include "stream-tools.setFlag" (list $step "parameters" "metricsHost" $values.metrics.host "metrics.host") -}}
  {{- if or $values.transform.source $values.transform.existingConfigMap -}}
    {{- $path := print "/etc/stream-tools/transform/" $values.transform.fileName -}}
    {{- include "stream-tools.setFlag" (list $step "parameters" "transform" $path "transform") -}}
  {{- end -}}

  {{- range $name, $value := $job.flags -}}
    {{- if not (has $name $.declared.ignoredFlags) -}}
      {{- range prepend (dig $name "fallbackOf" list $.tables.flags) $name -}}
        {{- $_ := set $.effective . (hasKey $job.flags . | ternary (get $job.flags .) $value) -}}
      {{- end -}}
    {{- end -}}
  {{- end -}}
{{- end -}}

{{/* Takes the step, one of the three keys that hold flags, and a name and a value from under it. */}}
{{- define "stream-tools.setParameter" -}}
  {{- $step := index . 0 -}}
  {{- $group := index . 1 -}}
  {{- $name := index . 2 -}}
  {{- $value := index . 3 -}}
  {{- $origin := printf "%s.%s" $group $name -}}
  {{- $takes := dig $name "takes" "" $step.tables.flags -}}
  {{- if has $name (list "config" "checkConfig" "purgeState" "subtasks" "replicas" "replicaIndex" "runId") -}}
    {{- fail (printf "Remove %s: the chart decides that flag for each pod." $origin) -}}
  {{- else if eq $group "appParametersJson" -}}
    {{- if eq $takes "list" -}}
      {{- fail (printf "%s would become base64. Move it to appParameters." $origin) -}}
    {{- end -}}
    {{- $value = include "stream-tools.exactJson" (list $value $origin) | b64enc -}}
  {{- else if and (hasKey $step.tables.flags $name) (not $takes) (has (kindOf $value) (list "slice" "map")) -}}
    {{- fail (printf "%s: must be a single value." $origin) -}}
  {{- else if and (eq $takes "list") (kindIs "map" $value) -}}
    {{- fail (printf "%s: must be a list." $origin) -}}
  {{- end -}}
  {{- include "stream-tools.setFlag" (list $step "parameters" (dig $name "aliasOf" $name $step.tables.flags) $value $origin) -}}
{{- end -}}

{{/* Takes the step, a source, a flag's own name, its value and its values key. Null leaves the flag alone. */}}
{{- define "stream-tools.setFlag" -}}
  {{- $step := index . 0 -}}
  {{- $name := index . 2 -}}
  {{- $value := index . 3 -}}
  {{- $origin := index . 4 -}}
  {{- if not (kindIs "invalid" $value) -}}
    {{/* Helm reads a bare number as a float, which toString would write as 1.2e+08. */}}
    {{- if not (or (kindIs "string" $value) (kindIs "int64" $value)) -}}
      {{- $value = include "stream-tools.exactJson" (list $value $origin) -}}
    {{- end -}}
    {{- $given := dict "source" (index . 1) "name" $name "value" (toString $value) "origin" $origin -}}
    {{- include "stream-tools.append" (list $step "given" $given) -}}
    {{- $_ := set $step.winners $name $given -}}
    {{- $_ := set $step.job.flags $name $given.value -}}
    {{- $_ := set $step.job.origins $name $origin -}}
  {{- end -}}
{{- end -}}

{{/* To override an earlier source is what a later one is for, so only a value that lost within its own is named. */}}
{{- define "stream-tools.job.losses" -}}
  {{- range $loser := .given -}}
    {{- $winner := get $.winners .name | default $loser -}}
    {{- if and (eq .source $winner.source) (ne .value $winner.value) -}}
      {{- $warning := printf "%s has no effect while %s is set." .origin $winner.origin -}}
      {{/* Only a pipeline's module knows which of its own flags are secret. */}}
      {{- $mayShow := and (has .name $.declared.flags) (not (include "stream-tools.isSecret" (list $ .name .value))) -}}
      {{- range $.job.secrets -}}
        {{- $mayShow = and $mayShow (not (and (gt (len .) 3) (contains . $loser.value))) -}}
      {{- end -}}
      {{- if $mayShow -}}
        {{- $warning = printf "%s The value %q is ignored." $warning (printf "%.200s" .value) -}}
      {{- end -}}
      {{- include "stream-tools.append" (list $.job "warnings" $warning) -}}
    {{- end -}}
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
    {{- if and (eq .name (index $ 1)) (or .value .valueFrom) }}true{{ end -}}
  {{- end -}}
{{- end -}}

{{/* Takes the step, a flag's own name and a value. Empty unless it is secret. */}}
{{- define "stream-tools.isSecret" -}}
  {{- $step := index . 0 -}}
  {{- $name := index . 1 -}}
  {{- if or
    (dig $name "secret" false $step.tables.flags)
    (regexMatch $step.tables.secretName $name)
    (regexMatch $step.tables.secretValue (index . 2))
    (has $name $step.secretNames) }}true{{ end -}}
{{- end -}}

{{- define "stream-tools.job.secrets" -}}
  {{- range .given -}}
    {{- if hasPrefix "secretParameters." .origin -}}
      {{- include "stream-tools.append" (list $ "secretNames" .name) -}}
    {{- end -}}
  {{- end -}}
  {{- $settings := dict -}}
  {{- $secrets := dict -}}
  {{- range $name, $value := .job.flags -}}
    {{- $_ := set (include "stream-tools.isSecret" (list $ $name $value) | empty | ternary $settings $secrets) $name $value -}}
  {{- end -}}
  {{- $_ := set .job "settings" $settings -}}
  {{- $_ := set .job "secrets" $secrets -}}
{{- end -}}
