import { UsageError } from '../errors/errors.ts';
import { hideUserInfo, SECRET_NAME } from './secrets.ts';

/** One flag, declared once. Parsing, `--help` and the reference page all derive from it. */
export interface Option<T> {
  readonly help: string;
  /** A value to show in help. A switch needs none. One that is JSON says that a file may give a map or a list. */
  readonly example?: string;
  /** The default, as a user would type it. */
  readonly default?: string;
  /** Describes a default that is worked out elsewhere. */
  readonly defaultHelp?: string;
  readonly required?: boolean;
  /** Other names for the flag, tried in order when its own is not given. */
  readonly fallbacks?: readonly string[];
  /** An environment variable, tried after the names. */
  readonly env?: string;
  /** The value never appears in a log or an error. */
  readonly secret?: boolean;
  /** May stand with no value, which means true. */
  readonly isSwitch?: boolean;
  /** A settings file may give it as a list. */
  readonly isList?: boolean;
  /** Says what is accepted, to follow "must be". */
  readonly expects: string;
  /** Returns undefined for text that is not accepted. */
  readonly parse: (text: string) => T | undefined;
}

export type Options = Readonly<Record<string, Option<unknown>>>;

type ValueOf<O> = O extends Option<infer T> ? NonNullable<T> : never;
type AlwaysSet = { readonly default: string } | { readonly required: true };

/** The parsed values of a set of options, keyed by flag name. */
export type Settings<O extends Options> = {
  readonly [Name in keyof O]: O[Name] extends AlwaysSet ? ValueOf<O[Name]> : ValueOf<O[Name]> | undefined;
};

export type Prefixed<P extends string, O extends Options> = {
  readonly [Name in keyof O & string as `${P}-${Name}`]: O[Name];
};

/** The same options under `input-` or `output-`, each falling back on its bare name. */
export function prefixed<const P extends string, O extends Options>(prefix: P, options: O): Prefixed<P, O> {
  const entries = Object.entries(options).map(([name, option]) => [
    `${prefix}-${name}`,
    { ...option, fallbacks: [name, ...(option.fallbacks ?? [])] },
  ]);
  return Object.fromEntries(entries) as Prefixed<P, O>;
}

/** The values of `prefixed(prefix, options)` under their bare names. */
export function unprefixed<const P extends string, O extends Options>(
  prefix: P,
  options: O,
  settings: Readonly<Record<`${P}-${keyof O & string}`, unknown>>,
): Settings<O> {
  const entries = Object.keys(options).map((name) => [name, settings[`${prefix}-${name}`]]);
  return Object.fromEntries(entries) as Settings<O>;
}

/** Works out every option's value from the text given under each flag name, the environment and the defaults. */
export function resolveSettings<O extends Options>(
  options: O,
  given: ReadonlyMap<string, string> | Readonly<Record<string, string>>,
  env: Readonly<Record<string, string | undefined>> = {},
): Settings<O> {
  const values: ReadonlyMap<string, string> = given instanceof Map ? given : new Map(Object.entries(given));
  const entries = Object.entries(options).map(([name, option]) => {
    const flag = [name, ...(option.fallbacks ?? [])].find((each) => values.has(each));
    const fromEnv = option.env === undefined ? undefined : env[option.env] || undefined;
    const value = flag === undefined ? (fromEnv ?? option.default) : values.get(flag);
    if (option.required && !value) {
      throw new UsageError(`--${name} is required, as in --${name} ${option.example ?? 'VALUE'}.`);
    }
    if (value === undefined) return [name, undefined];
    const parsed = option.parse(value);
    if (parsed !== undefined) return [name, parsed];
    const origin = flag === undefined ? option.env : `--${flag}`;
    const isSecret = option.secret || SECRET_NAME.test(flag ?? name);
    const shown = isSecret ? '' : `, not ${JSON.stringify(hideUserInfo(value).slice(0, 200))}`;
    throw new UsageError(`${origin} must be ${option.expects}${shown}.`);
  });
  return Object.fromEntries(entries) as Settings<O>;
}

/** Every name that an option answers to. */
export function optionsByName(options: Options): Map<string, Option<unknown>> {
  const byName = new Map<string, Option<unknown>>();
  for (const option of Object.values(options)) {
    for (const name of option.fallbacks ?? []) byName.set(name, option);
  }
  for (const [name, option] of Object.entries(options)) byName.set(name, option);
  return byName;
}

/**
 * The settings that shape what a part of a job writes, as text, by the names that a user knows them by. The job stores
 * them and warns when one changes, so they hold no secret and are spelt the same in every release.
 */
export type Traits = Readonly<Record<string, string>>;

/** Every name of the options that are declared secret. */
export function secretNamesOf(options: Options): string[] {
  return Object.entries(options).flatMap(([name, { secret, fallbacks = [] }]) => (secret ? [name, ...fallbacks] : []));
}

/** What the environment and the defaults hold for each option, whether or not a flag wins over it. */
export function fallbackValues(
  options: Options,
  env: Readonly<Record<string, string | undefined>>,
): [name: string, value: string][] {
  return Object.entries(options).flatMap(([name, option]) =>
    [option.env && env[option.env], option.default].flatMap((value): [string, string][] =>
      value ? [[name, value]] : [],
    ),
  );
}
