import { type Options, option, resolveSettings, type Settings } from '@pravega-stream-tools/base';
import {
  deadLetterStreamOptions,
  dedupOptions,
  inputOptions,
  outputStreamOptions,
  parquetOutputOptions,
  routingOptions,
} from '@pravega-stream-tools/core';
import { textFormatOptions } from '@pravega-stream-tools/formats';
import { refuseUnknownFlags } from '../cli/parse-invocation.ts';
import { transformOptions } from './transform.ts';

export const fileSinkOptions = {
  ...textFormatOptions,
  ...parquetOutputOptions,
  format: option.choice(['text', 'csv', 'base64', 'parquet'], {
    help: 'The format of the files. CSV and Parquet take JSON events and an Avro schema.',
    default: 'text',
    example: 'parquet',
  }),
  compression: option.choice(['none', 'gzip', 'snappy', 'zstd'], {
    help: 'How files are compressed. Only Parquet has snappy and zstd.',
    defaultHelp: 'snappy for Parquet, else none',
    example: 'gzip',
  }),
} as const;

export const streamSinkOptions = { ...outputStreamOptions, ...routingOptions, ...deadLetterStreamOptions } as const;

/** The flags that a pipeline's sources, steps and sinks fall back on. A sink asks for what it needs itself. */
export const commonOptions = {
  ...inputOptions,
  ...transformOptions,
  ...fileSinkOptions,
  ...streamSinkOptions,
  maxDedupMemory: dedupOptions.maxDedupMemory,
} as const;

type FlagValue<T> = T extends string ? T : T extends number | boolean | readonly string[] ? T | string : string;

/** Flags that are given in code, by their names on the command line. */
export type Flags<O extends Options> = { readonly [Name in keyof O]?: FlagValue<Settings<O>[Name]> | undefined };

/** Settings for `options`: what `flags` says, else what the job was given, else the default. */
export function settingsFrom<O extends Options>(
  options: O,
  jobSettings: Readonly<Record<string, unknown>>,
  flags: Readonly<Record<string, unknown>>,
): Settings<O> {
  const given = new Map(
    Object.entries(flags).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)] as const])),
  );
  refuseUnknownFlags(
    [...given.keys()].filter((name) => !Object.hasOwn(options, name)),
    options,
  );
  const open = Object.entries(options).filter(([name]) => given.has(name) || jobSettings[name] === undefined);
  const inherited = Object.fromEntries(Object.keys(options).map((name) => [name, jobSettings[name]]));
  return { ...inherited, ...resolveSettings(Object.fromEntries(open), given) } as Settings<O>;
}
