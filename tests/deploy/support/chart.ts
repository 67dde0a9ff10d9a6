import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { helmPath } from '@pravega-stream-tools/testkit';
import { parse, parseAllDocuments } from 'yaml';
import { ROOT, run } from './commands.ts';

export const CHART = join(ROOT, 'helm/stream-tools');
export const SAMPLES = readdirSync(join(ROOT, 'values/samples')).map((name) => join(ROOT, 'values/samples', name));
/** Nothing ever calls this address. */
export const CONTROLLER = 'tcp://pravega.invalid:9090';

export const TABLES = parse(readFileSync(join(CHART, 'jobs.yaml'), 'utf8'));

/** What the chart gives a pod, and `submit` gives no job outside a cluster. */
export const POD_ONLY_FLAGS = [
  'metricsPort',
  'metricsHost',
  'replicas',
  'failIfStopped',
  'trustStore',
  ...Object.values(TABLES.jobs).flatMap(({ podDefaults }) => Object.keys(podDefaults)),
];

/** `helm template` leaves the notes out, so this copy of the chart renders them into an object. */
export function copyChartWithNotes(folder: string): string {
  cpSync(CHART, folder, { recursive: true });
  writeFileSync(
    join(folder, 'templates/show-notes.yaml'),
    'kind: Notes\nmetadata: {}\ntext: {{ include (print .Template.BasePath "/NOTES.txt") . | toJson }}',
  );
  return folder;
}

export interface RenderOptions {
  readonly helm?: 3 | 4;
  readonly release?: string;
  readonly namespace?: string;
  readonly chart?: string;
  /** Values files, applied before the values given. */
  readonly files?: readonly string[];
  readonly args?: readonly string[];
}

/** What Helm rendered, in the two groups that exist at different times. */
export class Release {
  readonly text: string;
  readonly objects;
  readonly hookObjects;

  constructor(text: string) {
    this.text = text;
    // Kubernetes reads YAML 1.1, in which a bare `no` is false.
    const all = parseAllDocuments(text, { version: '1.1' }).map((document) => {
      if (document.errors[0]) throw document.errors[0];
      return document.toJS();
    });
    const isHook = (object) => object.metadata.annotations?.['helm.sh/hook'] !== undefined;
    this.objects = all.filter((object) => object && !isHook(object));
    this.hookObjects = all.filter((object) => object && isHook(object));
  }

  find(kind: string) {
    return this.objects.find((object) => object.kind === kind);
  }

  get workload() {
    return this.find('StatefulSet') ?? this.find('Job') ?? this.find('CronJob');
  }

  get hook() {
    return this.hookObjects.find((object) => object.kind === 'Job');
  }

  get template() {
    return templateOf(this.workload);
  }

  get container() {
    return this.template.spec.containers[0];
  }

  get settings(): Record<string, string> {
    return JSON.parse(this.find('ConfigMap').data['config.json']);
  }

  get secrets(): Record<string, string> {
    return JSON.parse(Buffer.from(this.find('Secret').data['secrets.json'], 'base64').toString());
  }
}

export function templateOf(workload) {
  return (workload.spec.jobTemplate ?? workload).spec.template;
}

/** Runs `helm template` on values given as an object or as the text of a file. Rejects with Helm's message. */
export async function render(values: object | string, options: RenderOptions = {}): Promise<Release> {
  const { helm = 4, release = 'sensors', namespace = 'plant', chart = CHART, files = [], args = [] } = options;
  const { code, stdout, stderr } = await run(
    await helmPath(helm),
    ['template', release, chart, '--namespace', namespace, ...[...files, '-'].flatMap((file) => ['-f', file]), ...args],
    { input: typeof values === 'string' ? values : asciiJson(values) },
  );
  if (code !== 0) throw new Error(stderr);
  return new Release(stdout);
}

/** YAML takes some raw characters for line breaks and refuses others. */
function asciiJson(value: object): string {
  return JSON.stringify(value).replace(
    /[^ -~]/gu,
    (text) => `\\U${text.codePointAt(0)!.toString(16).padStart(8, '0')}`,
  );
}

/** The values of a small valid job, with more flags and keys. */
export function fileJob(appParameters: object = {}, others: object = {}): object {
  return {
    job: 'stream-to-file',
    appParameters: { controller: CONTROLLER, 'input-stream': 'in', output: 's3://bucket/out', ...appParameters },
    ...others,
  };
}

export function volumeAt(mountPath: string, volume: object = { persistentVolumeClaim: { claimName: 'data' } }) {
  return { volumes: [{ name: 'data', ...volume }], taskManager: { volumeMounts: [{ name: 'data', mountPath }] } };
}

/** Turns on every optional part of the chart. */
export const EVERYTHING = {
  secretParameters: { username: 'robot' },
  existingSecret: 'login',
  trustStore: { secretName: 'authority' },
  keycloak: { secretName: 'account' },
  sharedVolume: { claimName: 'shared' },
  transform: { source: 'export default (event) => event;\n' },
  metrics: { podMonitor: { enabled: true, labels: { team: 'data' } }, alerts: { enabled: true } },
  serviceAccount: { create: true, annotations: { 'example.com/role': 'writer' } },
  imagePullSecrets: [{ name: 'pull' }],
  env: [{ name: 'TZ', value: 'UTC' }],
  envFrom: [{ secretRef: { name: 'aws' } }],
  podLabels: { team: 'data' },
  podAnnotations: { 'example.com/note': 'yes' },
  nodeSelector: { disk: 'ssd' },
  tolerations: [{ key: 'spot', operator: 'Exists' }],
  affinity: {
    nodeAffinity: {
      preferredDuringSchedulingIgnoredDuringExecution: [
        { weight: 1, preference: { matchExpressions: [{ key: 'zone', operator: 'Exists' }] } },
      ],
    },
  },
  topologySpreadConstraints: [{ maxSkew: 1, topologyKey: 'zone', whenUnsatisfiable: 'ScheduleAnyway' }],
  priorityClassName: 'high',
  hostAliases: [{ ip: '127.0.0.1', hostnames: ['pravega'] }],
};
