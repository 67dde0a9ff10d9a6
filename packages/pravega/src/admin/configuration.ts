import type { ConfigurationMessage, RetentionMessage, ScalingMessage } from '../controller/messages.ts';
import { PravegaError } from '../model/errors.ts';

export type ScalingPolicy =
  | { readonly type: 'fixed'; readonly minNumSegments: number }
  | {
      readonly type: 'data-rate' | 'event-rate';
      readonly minNumSegments: number;
      /** For each segment: KiB a second, or events a second. */
      readonly targetRate: number;
      /** Into how many segments a busy one is split. */
      readonly scaleFactor: number;
    };

export type RetentionPolicy =
  | { readonly type: 'none' }
  | {
      readonly type: 'time' | 'size';
      /** What is always kept: milliseconds, or bytes. */
      readonly min: bigint;
      /** The most that is kept for subscribers that lag. By default there is no bound. */
      readonly max?: bigint;
    };

export interface StreamConfiguration {
  readonly scaling: ScalingPolicy;
  readonly retention: RetentionPolicy;
}

// In the order of their numbers on the wire.
const SCALING_TYPES = ['fixed', 'data-rate', 'event-rate'] as const;
const RETENTION_TYPES = ['none', 'time', 'size'] as const;
const UNBOUNDED = 2n ** 63n - 1n;

export function encodeScaling(policy: ScalingPolicy): ScalingMessage {
  const rated = policy.type !== 'fixed';
  return {
    type: SCALING_TYPES.indexOf(policy.type),
    minNumSegments: positiveInt32('minNumSegments', policy.minNumSegments),
    targetRate: rated ? positiveInt32('targetRate', policy.targetRate) : 0,
    scaleFactor: rated ? positiveInt32('scaleFactor', policy.scaleFactor) : 0,
  };
}

export function encodeRetention(policy: RetentionPolicy): RetentionMessage | undefined {
  if (policy.type === 'none') return undefined;
  const { min, max = UNBOUNDED } = policy;
  if (min < 1n || max < min || max > UNBOUNDED) {
    throw new PravegaError('invalid-argument', 'A retention minimum must be above 0, and no more than the maximum.');
  }
  return { type: RETENTION_TYPES.indexOf(policy.type), min, max };
}

export function decodeConfiguration({ scaling, retention }: ConfigurationMessage): StreamConfiguration {
  const scalingType = SCALING_TYPES[scaling.type] ?? 'fixed';
  const retentionType = RETENTION_TYPES[retention?.type ?? 0] ?? 'none';
  return {
    scaling:
      scalingType === 'fixed'
        ? { type: scalingType, minNumSegments: scaling.minNumSegments }
        : { ...scaling, type: scalingType },
    retention:
      !retention || retentionType === 'none'
        ? { type: 'none' }
        : { type: retentionType, min: retention.min, ...(retention.max !== UNBOUNDED && { max: retention.max }) },
  };
}

export function positiveInt32(name: string, value: number): number {
  if (Number.isInteger(value) && value >= 1 && value < 2 ** 31) return value;
  throw new PravegaError('invalid-argument', `${name} must be a whole number from 1 to ${2 ** 31 - 1}, not ${value}.`);
}
