{{/*
Works out everything about the release from its values, and checks it. Use as
`$job := include "stream-tools.job" . | fromJson`. Each step gets the root and the job so far, and adds to the job:

  app, image           what runs
  flags                every flag as text; settings and secrets are the same, split in two
  origins              the values key that each flag came from
  kind, pods           StatefulSet, Job or CronJob, and its number of pods
  volumes, mounts      the user's own
  ignored, warnings    for NOTES.txt

The steps also share:

  flinkTools, tables   flink-tools.yaml and jobs.yaml
  declared             this job's part of jobs.yaml
  given, winners       every value that was given for a flag, and the last for each
  effective            the flags as the job will see them: bare names under their prefixes too, and none that it ignores
  secretNames          the flags under secretParameters
*/}}
{{- define "stream-tools.job" -}}
  {{- $job := dict "flags" dict "origins" dict "ignored" list "warnings" list -}}
  {{- $step := dict "root" . "job" $job "flinkTools" (.Files.Get "flink-tools.yaml" | fromYaml) -}}
  {{- $_ := set $step "tables" (.Files.Get "jobs.yaml" | fromYaml) -}}
  {{- $_ := merge $step (dict "given" list "winners" dict "effective" dict "secretNames" list) -}}
  {{- range list "app" "flags" "kind" "size" "volumes" "checks" "secrets" "losses" "ignored" -}}
    {{- $_ := include (print "stream-tools.job." .) $step -}}
  {{- end -}}
  {{- toJson $job -}}
{{- end -}}

{{/* Takes the job or the step, the name of one of its lists, and an item to append. */}}
{{- define "stream-tools.append" -}}
  {{- $job := index . 0 -}}
  {{- $_ := set $job (index . 1) (append (get $job (index . 1)) (index . 2)) -}}
{{- end -}}

{{- define "stream-tools.job.app" -}}
  {{- $values := .root.Values -}}
  {{- $app := $values.job -}}
  {{/* mainClass wins because it can only be the user's, whereas job also comes from values/job-defaults. */}}
  {{- if and $values.mainClass (ne $app "pipeline") -}}
    {{- $class := get .flinkTools.mainClasses $values.mainClass -}}
    {{- if not $class -}}
      {{- fail (printf "mainClass %q is not a job of flink-tools. Remove it and set job; a job of your own becomes job: pipeline." $values.mainClass) -}}
    {{- end -}}
    {{- $app = $class.job -}}
    {{- $_ := merge .job.flags ($class.flags | default dict) -}}
  {{- end -}}
  {{- if not $app -}}
    {{- fail "Set job to stream-to-file, stream-to-parquet, stream-to-stream, stream-to-console, sample-data-generator or pipeline." -}}
  {{- end -}}
  {{- $_ := set .job "app" $app -}}
  {{- $_ := set . "declared" (get .tables.jobs $app) -}}

  {{- $image := $values.image -}}
  {{- $repository := printf "%s/pravega-stream-tools/%s" (trimSuffix "/" $image.registry) (eq $app "pipeline" | ternary "cli" $app) -}}
  {{- $_ := set .job "image" ($image.name | default (printf "%s:%s" $repository ($image.tag | default .root.Chart.AppVersion))) -}}
  {{- if hasPrefix "localhost/" .job.image -}}
    {{- include "stream-tools.append" (list .job "warnings" "The image must already be on every node. To pull it instead, set image.registry (IMAGE_REGISTRY for the scripts).") -}}
  {{- end -}}
{{- end -}}

{{- define "stream-tools.job.kind" -}}
  {{- $values := .root.Values -}}
  {{- $flags := .job.flags -}}
  {{- $endAtTail := get .effective "input-endAtTail" | lower -}}
  {{- $endCut := get .effective "input-endStreamCut" | trim | default "UNBOUNDED" | upper -}}
  {{- $ends := or $values.bounded (eq $endAtTail "true") (ne $endCut "UNBOUNDED") (get $flags "input-file") $flags.numEvents -}}
  {{- if and $values.schedule (not $ends) -}}
    {{- if or $endAtTail (not (get .effective "input-stream")) -}}
      {{- fail "schedule needs a job that ends. Set appParameters.input-endAtTail to true, or bounded to true if it ends by itself." -}}
    {{- end -}}
    {{- $_ := set $flags "input-endAtTail" "true" -}}
  {{- end -}}
  {{- if or $values.schedule $ends -}}
    {{- $_ := set .job "kind" (empty $values.schedule | ternary "Job" "CronJob") -}}
    {{/* Otherwise a pod that is evicted midway would count as complete. */}}
    {{- $_ := set $flags "failIfStopped" "true" -}}
  {{- else -}}
    {{- $_ := set .job "kind" "StatefulSet" -}}
  {{- end -}}
{{- end -}}

{{- define "stream-tools.job.size" -}}
  {{- $values := .root.Values -}}
  {{- $flags := .job.flags -}}
  {{- $taskManager := $values.taskManager | default dict -}}
  {{- $parallelism := atoi $flags.parallelism -}}
  {{- if or (lt $parallelism 1) (gt $parallelism 256) -}}
    {{- fail (printf "%s must be a whole number from 1 to 256." .job.origins.parallelism) -}}
  {{- end -}}

  {{- $slots := $taskManager.numberOfTaskSlots | default (empty $taskManager.replicas | ternary 1 $parallelism) -}}
  {{- $pods := max (int $taskManager.replicas) (divf $parallelism $slots | ceil) | int -}}
  {{- if and (gt $pods 1) (eq (lower ($flags.enableCheckpoint | default "")) "false") -}}
    {{- $pods = 1 -}}
    {{- include "stream-tools.append" (list .job "warnings" "With enableCheckpoint false there is no state for pods to share, so one pod runs every subtask.") -}}
  {{- else if gt $pods $parallelism -}}
    {{- include "stream-tools.append" (list .job "warnings" "taskManager.replicas is above parallelism, so some pods have nothing to do.") -}}
  {{- end -}}
  {{- $_ := set .job "pods" $pods -}}
  {{/* Both numbers are in the mounted file, so that an old pod that restarts during a rescale takes the new ones. */}}
  {{- $_ := set $flags "replicas" (toString $pods) -}}

  {{- $maxMemory := $flags.maxMemory | default .tables.flags.maxMemory.default | lower -}}
  {{- $unit := get (dict "k" 1024 "m" 1048576 "g" 1073741824 "t" 1099511627776) (regexFind "[kmgt]" $maxMemory) | default 1 -}}
  {{- $buffersMiB := divf (mulf (regexFind "^[0-9.]+" $maxMemory) $unit) 1048576 | ceil | int -}}
  {{- $threadsMiB := mul 128 (divf $parallelism $pods | ceil) -}}
  {{- $_ := set .job "resources" ($taskManager.resources | default (dict
    "requests" (dict "cpu" "250m" "memory" (printf "%dMi" (add $buffersMiB $threadsMiB)))
    "limits" (dict "memory" (printf "%dMi" (add 256 (mul 2 (add $buffersMiB $threadsMiB))))))) -}}

  {{- $twoCheckpoints := div (atoi ($flags.checkpointTimeoutMs | default .tables.flags.checkpointTimeoutMs.default)) 500 -}}
  {{- $grace := $values.terminationGracePeriodSeconds -}}
  {{- $_ := set .job "graceSeconds" (kindIs "invalid" $grace | ternary (add 20 $twoCheckpoints | max 60 | min 600) $grace) -}}
{{- end -}}

{{- define "stream-tools.job.ignored" -}}
  {{- $values := .root.Values -}}
  {{- $ignored := .job.ignored -}}
  {{- range .flinkTools.ignoredKeys -}}
    {{- if hasKey $values . -}}
      {{- $ignored = append $ignored . -}}
    {{- end -}}
  {{- end -}}
  {{- if and $values.mainClass (eq .job.app "pipeline") -}}
    {{- $ignored = append $ignored "mainClass" -}}
  {{- end -}}
  {{- range keys (omit ($values.jobManager | default dict) "volumeMounts") -}}
    {{- $ignored = append $ignored (print "jobManager." .) -}}
  {{- end -}}
  {{- range keys (omit ($values.taskManager | default dict) "replicas" "numberOfTaskSlots" "resources" "volumeMounts") -}}
    {{- $ignored = append $ignored (print "taskManager." .) -}}
  {{- end -}}
  {{- range .declared.ignoredFlags -}}
    {{- if hasKey $.job.flags . -}}
      {{- $ignored = append $ignored (get $.job.origins .) -}}
    {{- end -}}
  {{- end -}}
  {{- $_ := set .job "ignored" (sortAlpha $ignored) -}}
{{- end -}}
