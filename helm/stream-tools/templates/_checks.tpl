{{/* Refuses at install what would otherwise show only as a pod that keeps restarting. */}}
{{- define "stream-tools.job.checks" -}}
  {{- $values := .root.Values -}}
  {{- $flags := .effective -}}
  {{- $app := .job.app -}}

  {{- $input := list "input-stream" "input-file" -}}
  {{- $format := $flags.eventFormat | default "json" -}}
  {{- $schema := list "avroSchema" "avroSchemaFile" -}}
  {{- if eq $format "protobuf" -}}
    {{- $schema = list "protoSchema" "protoFile" -}}
  {{- else if or $flags.writerSchema $flags.writerSchemaFile -}}
    {{- $schema = list "writerSchema" "writerSchemaFile" -}}
  {{- else if and (eq $format "json") (eq (lower ($flags.inferSchema | default "")) "true") -}}
    {{- $schema = list "inferSchema" -}}
  {{- end -}}
  {{- $parquet := list (list "output") $schema -}}
  {{- /* A table that exists brings its own schema. */ -}}
  {{- if get $flags "iceberg.catalog" -}}
    {{- $parquet = list (list "iceberg.table") -}}
  {{- else if eq (lower ($flags.iceberg | default "")) "true" -}}
    {{- $parquet = list (list "output") -}}
  {{- end -}}
  {{- $needs := get (dict
    "stream-to-file" (list $input (list "output"))
    "stream-to-parquet" (prepend $parquet $input)
    "stream-to-stream" (list $input (list "output-stream"))
    "stream-to-console" (list $input)
    "sample-data-generator" (list (list "output-stream" "output-file"))
    "pipeline" list) $app -}}
  {{- if and (has $format (list "avro" "protobuf")) (hasPrefix "stream-to-" $app) -}}
    {{- $needs = append $needs $schema -}}
  {{- end -}}
  {{- range $choices := $needs -}}
    {{- if not (or (get $flags (first $choices)) (get $flags (last $choices))) -}}
      {{- fail (printf "%s needs appParameters.%s." $app (join " or appParameters." $choices)) -}}
    {{- end -}}
  {{- end -}}

  {{- if and (eq $app "stream-to-console") (get $flags "input-file") (not $flags.stateDir) -}}
    {{- fail "stream-to-console needs appParameters.stateDir to remember its place in appParameters.input-file." -}}
  {{- else if and (eq $app "sample-data-generator") $flags.transform -}}
    {{- fail "sample-data-generator reads no events, so it takes no transform." -}}
  {{- end -}}

  {{- $hasController := include "stream-tools.hasEnv" (list $values .tables.flags.controller.env) -}}
  {{- range list "input" "output" -}}
    {{- if and (get $flags (print . "-stream")) (not (or $hasController (get $flags (print . "-controller")))) -}}
      {{- fail (printf "No Pravega controller is set for the %s stream. Set appParameters.controller, as in tcp://pravega-controller.pravega:9090, or PRAVEGA_CONTROLLER_URI in scripts/env-local.sh." .) -}}
    {{- end -}}
  {{- end -}}

  {{- range list "output" "output-file" "stateDir" "deadLetterDir" -}}
    {{- if get $flags . -}}
      {{- include "stream-tools.checkWritable" (dict "job" $.job "location" (get $flags .) "key" (get $.job.origins .)) -}}
    {{- end -}}
  {{- end -}}

  {{- range list "transform" "pipeline" -}}
    {{- $module := get $values . -}}
    {{- if and $module.source $module.existingConfigMap -}}
      {{- fail (printf "Set %s.source or %s.existingConfigMap, not both." . .) -}}
    {{- end -}}
  {{- end -}}
  {{- $hasPipeline := or $values.pipeline.source $values.pipeline.existingConfigMap -}}
  {{- if and (eq $app "pipeline") (not (or $hasPipeline $values.image.name)) -}}
    {{- fail "job: pipeline needs pipeline.source, pipeline.existingConfigMap, or your own image in image.name." -}}
  {{- else if and (ne $app "pipeline") $hasPipeline -}}
    {{- fail (printf "A pipeline is given, but the job is %s. Set job to pipeline." $app) -}}
  {{- end -}}
  {{- if and $values.trustStore.secretName $values.trustStore.configMapName -}}
    {{- fail "Set trustStore.secretName or trustStore.configMapName, not both." -}}
  {{- end -}}
  {{- if and $values.metrics.alerts.enabled (not $values.metrics.podMonitor.enabled) -}}
    {{- fail "metrics.alerts.enabled needs metrics.podMonitor.enabled, whose series the rules select." -}}
  {{- end -}}
  {{- if lt (atoi $flags.metricsPort) 1 -}}
    {{- fail (printf "%s must be a port number, because the probes use it." .job.origins.metricsPort) -}}
  {{- end -}}
{{- end -}}

{{/* Takes the job, a location that it writes to and that location's values key. */}}
{{- define "stream-tools.checkWritable" -}}
  {{- $path := regexReplaceAll "(?i)^file:(//(localhost)?)?" .location "" -}}
  {{- if not (regexMatch "^[A-Za-z][A-Za-z0-9+.-]*://" $path) -}}
    {{/* The innermost mount is the one that gets the files. */}}
    {{- $mount := dict "mountPath" "" -}}
    {{- range .job.mounts -}}
      {{- if and (hasPrefix (print .mountPath "/") (print (clean $path) "/")) (gt (len .mountPath) (len $mount.mountPath)) -}}
        {{- $mount = . -}}
      {{- end -}}
    {{- end -}}
    {{- if not $mount.name -}}
      {{- fail (printf "%s is the local path %q, and no volume is mounted there. Add one to volumes and taskManager.volumeMounts, or set sharedVolume.claimName." .key $path) -}}
    {{- end -}}
    {{- range .job.volumes -}}
      {{- if eq .name $mount.name -}}
        {{- if or $mount.readOnly (pick . "configMap" "secret" "projected" "downwardAPI") (dig "persistentVolumeClaim" "readOnly" false .) (dig "nfs" "readOnly" false .) -}}
          {{- fail (printf "%s is on the volume %q, which is read-only." $.key .name) -}}
        {{- else if pick . "emptyDir" "ephemeral" -}}
          {{- include "stream-tools.append" (list $.job "warnings" (printf "%s is on the volume %q, which is deleted with its pod." $.key .name)) -}}
        {{- end -}}
      {{- end -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
