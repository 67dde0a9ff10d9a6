import { formatBytes, option, type Settings, UsageError } from '@pravega-stream-tools/base';
import { scalingOptions } from '@pravega-stream-tools/core';
import type { RetentionPolicy, ScalingPolicy, StreamConfiguration } from '@pravega-stream-tools/pravega';
import { plural } from './stream-command.ts';

type Amount = { readonly type: 'time' | 'size'; readonly value: bigint };

/** Largest first. Minutes are `min`, since `m` is mebibytes in other flags. */
const TIME_UNITS = { d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000 } as const;
const AMOUNTS = 'none, a time such as 90min, 12h or 7d, or a size such as 10GiB';
const SIZE = option.size({ help: '', max: 1024 ** 5 });

function parseAmount(text: string): Amount | 'none' | undefined {
  if (text === 'none') return text;
  const time = /^([1-9]\d{0,6})(d|h|min|s)$/.exec(text);
  if (time) return { type: 'time', value: BigInt(time[1]!) * BigInt(TIME_UNITS[time[2] as keyof typeof TIME_UNITS]) };
  const bytes = /b$/i.test(text) ? SIZE.parse(text) : undefined;
  return bytes === undefined ? undefined : { type: 'size', value: BigInt(bytes) };
}

const DEFAULT_SCALING = {
  type: 'data-rate',
  minNumSegments: Number(scalingOptions.minNumSegments.default),
  targetRate: Number(scalingOptions.targetRate.default),
  scaleFactor: Number(scalingOptions.scaleFactor.default),
} as const;

/** What a job gives a stream that it creates. */
export const DEFAULT_CONFIGURATION: StreamConfiguration = { scaling: DEFAULT_SCALING, retention: { type: 'none' } };

/** No flag has a default of its own, so that an update can tell which ones were given. */
export function policyOptions(purpose: 'create' | 'update') {
  const unless = (value: string | number): string => (purpose === 'create' ? String(value) : 'as it is');
  const count = (name: keyof typeof scalingOptions, help: string) => ({
    ...scalingOptions[name],
    help,
    default: undefined,
    defaultHelp: unless(DEFAULT_SCALING[name]),
  });
  return {
    scaling: option.choice(['fixed', 'data-rate', 'event-rate'], {
      help: 'What makes Pravega split and merge segments. With fixed it never does.',
      defaultHelp: unless(DEFAULT_SCALING.type),
      example: 'fixed',
    }),
    minNumSegments: count(
      'minNumSegments',
      'The stream starts with this many segments, and Pravega merges no further.',
    ),
    targetRate: count('targetRate', 'A segment is split above this rate: KiB a second, or events with event-rate.'),
    scaleFactor: count('scaleFactor', scalingOptions.scaleFactor.help),
    retention: option.custom(
      {
        help: 'How much is kept, as a time or a size. Pravega deletes the rest.',
        defaultHelp: unless('none'),
        example: '7d',
      },
      AMOUNTS,
      parseAmount,
    ),
    maxRetention: option.custom(
      { help: 'The most that is kept for subscribers that lag behind.', defaultHelp: unless('none'), example: '30d' },
      AMOUNTS,
      parseAmount,
    ),
  } as const;
}

type PolicySettings = Settings<ReturnType<typeof policyOptions>>;

/** The policies that the flags change, with whatever they leave unsaid taken from `base`. */
export function changedPolicies(settings: PolicySettings, base: StreamConfiguration): Partial<StreamConfiguration> {
  const isGiven = (...names: (keyof PolicySettings)[]): boolean => names.some((name) => settings[name] !== undefined);
  return {
    ...(isGiven('scaling', 'minNumSegments', 'targetRate', 'scaleFactor') && {
      scaling: scalingOf(settings, base.scaling),
    }),
    ...(isGiven('retention', 'maxRetention') && { retention: retentionOf(settings, base.retention) }),
  };
}

function scalingOf(settings: PolicySettings, base: ScalingPolicy): ScalingPolicy {
  const { scaling: type = base.type, minNumSegments = base.minNumSegments } = settings;
  if (type === 'fixed') {
    if (settings.targetRate === undefined && settings.scaleFactor === undefined) return { type, minNumSegments };
    throw new UsageError('--targetRate and --scaleFactor need --scaling data-rate or --scaling event-rate.');
  }
  // A rate carries over only to a policy that counts in the same unit.
  const targetRate = settings.targetRate ?? [base, DEFAULT_SCALING].find(hasType(type))?.targetRate;
  if (targetRate === undefined) throw new UsageError('--scaling event-rate needs a --targetRate, in events a second.');
  const scaleFactor = settings.scaleFactor ?? (base.type === 'fixed' ? DEFAULT_SCALING : base).scaleFactor;
  return { type, minNumSegments, targetRate, scaleFactor };
}

type RatePolicy = Exclude<ScalingPolicy, { type: 'fixed' }>;

function hasType(type: RatePolicy['type']): (policy: ScalingPolicy) => policy is RatePolicy {
  return (policy): policy is RatePolicy => policy.type === type;
}

function retentionOf(settings: PolicySettings, base: RetentionPolicy): RetentionPolicy {
  const min = settings.retention ?? (base.type === 'none' ? 'none' : { type: base.type, value: base.min });
  const keptMax = min !== 'none' && base.type === min.type && base.max ? { type: base.type, value: base.max } : 'none';
  const max = settings.maxRetention ?? keptMax;
  if (max === 'none') return min === 'none' ? { type: 'none' } : { type: min.type, min: min.value };
  if (min === 'none' || max.type !== min.type || max.value < min.value) {
    throw new UsageError('--maxRetention needs a --retention of the same kind, time or size, that is no larger.');
  }
  return { type: min.type, min: min.value, max: max.value };
}

export function describeScaling(policy: ScalingPolicy): string {
  const segments = plural(policy.minNumSegments, 'segment');
  if (policy.type === 'fixed') return `fixed, ${segments}`;
  const unit = policy.type === 'data-rate' ? 'KiB' : 'events';
  return `${policy.type}, at least ${segments}, each split into ${policy.scaleFactor} above ${policy.targetRate} ${unit} a second`;
}

export function describeRetention(policy: RetentionPolicy): string {
  if (policy.type === 'none') return 'none, so everything is kept';
  const show = (value: bigint): string => (policy.type === 'size' ? formatBytes : formatTime)(Number(value));
  return show(policy.min) + (policy.max === undefined ? '' : `, or up to ${show(policy.max)} for subscribers`);
}

function formatTime(ms: number): string {
  const [unit, size] = Object.entries(TIME_UNITS).find(([, each]) => ms % each === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}

export function configurationJson({ scaling, retention }: StreamConfiguration) {
  if (retention.type === 'none') return { scaling, retention };
  const max = retention.max === undefined ? null : Number(retention.max);
  return { scaling, retention: { type: retention.type, min: Number(retention.min), max } };
}

export function configurationLines({ scaling, retention }: StreamConfiguration): string[] {
  return [`Scaling:    ${describeScaling(scaling)}`, `Retention:  ${describeRetention(retention)}`];
}
