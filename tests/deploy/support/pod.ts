import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Release, templateOf } from './chart.ts';

/** What the kubelet would give a container, worked out from the manifests alone. */
export interface Pod {
  readonly spec;
  readonly container;
  readonly env: Record<string, string>;
  /** Each mount, with its files if it comes from ConfigMaps and Secrets. */
  readonly mounts: { mountPath: string; readOnly: boolean; volume; files?: Record<string, string> }[];
}

export interface PodOptions {
  readonly index?: number;
  /** The uid of the Job that the pod belongs to. */
  readonly uid?: string;
  /** The user's own ConfigMaps and Secrets, as manifests. */
  readonly existing?: readonly object[];
}

export function jobPod(release: Release, options: PodOptions = {}): Pod {
  return podOf(release.workload, release.objects, options);
}

/** The release's own objects are gone when the hook runs, so this pod cannot mount them. */
export function hookPod(release: Release, options: PodOptions = {}): Pod {
  return podOf(release.hook, release.hookObjects, options);
}

function podOf(workload, objects, { index = 0, uid = 'uid-1', existing = [] }: PodOptions): Pod {
  const { spec } = templateOf(workload);
  const [container] = spec.containers;
  const fields: Record<string, string> =
    workload.kind === 'StatefulSet'
      ? { 'metadata.name': `${workload.metadata.name}-${index}` }
      : {
          "metadata.annotations['batch.kubernetes.io/job-completion-index']": String(index),
          "metadata.labels['controller-uid']": uid,
        };
  const env = (container.env ?? []).map(({ name, value, valueFrom }) => [
    name,
    value ?? must(fields[valueFrom.fieldRef.fieldPath], `the field for ${name}`),
  ]);
  const mounts = container.volumeMounts.map(({ name, mountPath, readOnly = false }) => {
    const volume = must(
      spec.volumes.find((each) => each.name === name),
      `the volume ${name}`,
    );
    const sources = volume.projected?.sources ?? (volume.configMap && [volume]);
    const files = sources?.flatMap((source) => filesOf(source, [...objects, ...existing]));
    return { mountPath, readOnly, volume, files: files && Object.fromEntries(files) };
  });
  return { spec, container, env: Object.fromEntries(env), mounts };
}

function filesOf({ configMap, secret }, objects): [string, string][] {
  const kind = secret ? 'Secret' : 'ConfigMap';
  const { name, items } = secret ?? configMap;
  const { data } = must(
    objects.find((object) => object.kind === kind && object.metadata.name === name),
    `the ${kind} ${name}`,
  );
  return (items ?? Object.keys(data).map((key) => ({ key, path: key }))).map(({ key, path }) => {
    const stored = must(data[key], `the key ${key} of ${name}`);
    return [path, secret ? Buffer.from(stored, 'base64').toString() : stored];
  });
}

function must<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`The pod would not start: ${what} does not exist.`);
  return value;
}

export function writeFiles(folder: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** Writes the pod's files under `root`, and gives the arguments and environment for running it with no container. */
export function unpack(pod: Pod, root: string): { args: string[]; env: Record<string, string> } {
  const move = (text: string): string => text.replaceAll('/etc/stream-tools/', `${root}/etc/stream-tools/`);
  const moveAll = (texts: Record<string, string>) =>
    Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, move(text)]));
  for (const { mountPath, files } of pod.mounts) if (files) writeFiles(join(root, mountPath), moveAll(files));
  return { args: pod.container.args.map(move), env: moveAll(pod.env) };
}

/** The app whose image the pod runs. */
export function appOf(pod: Pod): string {
  return /pravega-stream-tools\/([a-z-]+):/.exec(pod.container.image)![1]!;
}
