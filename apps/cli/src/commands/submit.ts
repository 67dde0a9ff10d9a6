import { option, resolveSettings, UsageError } from '@pravega-stream-tools/base';
import { defineCommand } from '@pravega-stream-tools/runtime';
import { jobProgram } from './job-commands.ts';
import { accessOf, accessOptions } from './session-options.ts';

const options = {
  deployment_mode: option.choice(['cli', 'session', 'kubernetes-application'], {
    help: 'Where the job runs: here in the foreground, in a session server, or as a Helm release.',
    default: 'session',
    example: 'cli',
  }),
  job: option.text({ help: 'The kind of job, for a file that does not name it.', example: 'stream-to-file' }),
  name: option.text({ help: 'Names the job and its release.', defaultHelp: "the file's name", example: 'sensors' }),
  pipeline: option.text({ help: 'Runs this pipeline module.', example: 'pipeline.ts' }),
  dryRun: option.toggle({ help: 'Shows what would run, with secrets hidden, and runs nothing.', default: 'false' }),
  ...accessOptions,
  'kubernetes.image': option.text({
    help: "The job's image.",
    defaultHelp: "what the file's image keys say",
    example: 'registry.example.com/pravega-stream-tools/stream-to-file:0.1.0',
  }),
  'kubernetes.namespace': option.text({
    help: "The release's namespace. In every mode it is the scope when no other is set.",
    default: 'default',
    example: 'examples',
  }),
  'kubernetes.config.file': option.text({
    help: 'The kubeconfig file.',
    defaultHelp: '$KUBECONFIG, else ~/.kube/config',
    example: 'cluster.yaml',
  }),
  'kubernetes.chart': option.text({
    help: "The chart's folder.",
    defaultHelp: 'the one that came with this program',
    example: 'helm/stream-tools',
  }),
} as const;

export const submitCommand = defineCommand({
  name: 'submit',
  summary: 'Runs the job that a values file describes: here, in a session server or on Kubernetes.',
  operands: 'FILE',
  examples: [
    'sensors.yaml --rest.address localhost --rest.port 8081',
    'sensors.yaml --deployment_mode cli --native.output /tmp/sensors --native.parallelism.default 2',
    'sensors.yaml --deployment_mode kubernetes-application --kubernetes.namespace examples --dryRun',
  ],
  options,
  acceptsOtherFlags: true,
  async run({ operands, flags, otherFlags, log, signal }) {
    if (operands.length !== 1) throw new UsageError('Give one values file, as in "stream-tools submit sensors.yaml".');
    const { readValuesFile, submit } = await import('@pravega-stream-tools/session');
    const file = await readValuesFile(operands[0]!, otherFlags, Object.keys(options));
    const settings = resolveSettings(options, new Map([...file.keys, ...flags]), process.env);
    return submit({
      ...settings,
      file,
      mode: settings.deployment_mode,
      program: jobProgram,
      session: accessOf(settings),
      cluster: {
        image: settings['kubernetes.image'],
        namespace: settings['kubernetes.namespace'],
        configFile: settings['kubernetes.config.file'],
        chart: settings['kubernetes.chart'],
      },
      log,
      signal,
    });
  },
});
