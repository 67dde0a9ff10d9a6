import { formatBytes } from '../text/quantities.ts';
import { parseList } from './list-text.ts';
import type { Option } from './option.ts';

export type OptionSpec = Omit<Option<unknown>, 'expects' | 'parse' | 'isSwitch' | 'isList'>;
type Declared<S, T> = S & Option<T>;
type Range = { readonly min?: number; readonly max?: number };

export function custom<const S extends OptionSpec, T>(
  spec: S,
  expects: string,
  parse: (text: string) => T | undefined,
): Declared<S, T> {
  return { ...spec, expects, parse };
}

export function text<const S extends OptionSpec>(spec: S): Declared<S, string> {
  return custom(spec, 'text', (value) => value);
}

/** Names, with commas between or as a list in brackets. Empty text is the empty list. */
export function list<const S extends OptionSpec>(spec: S): Declared<S, string[]> {
  return { ...custom(spec, 'a comma-separated list', parseList), isList: true };
}

export function toggle<const S extends OptionSpec>(spec: S): Declared<S, boolean> {
  const parse = (value: string): boolean | undefined =>
    /^(true|false)$/i.test(value) ? value.toLowerCase() === 'true' : undefined;
  return { ...custom(spec, 'true or false', parse), isSwitch: true };
}

export function choice<const S extends OptionSpec, const C extends string>(
  choices: readonly C[],
  spec: S,
): Declared<S, C> {
  return custom(spec, `one of ${choices.join(', ')}`, (value) => choices.find((each) => each === value.toLowerCase()));
}

function numeric<S extends OptionSpec & Range>(
  spec: S,
  noun: string,
  accepts: (value: number) => boolean,
): Declared<S, number> {
  const { min = 0, max } = spec;
  const range = max === undefined ? `of ${min} or more` : `from ${min} to ${max}`;
  return custom(spec, `${noun} ${range}`, (value) => {
    const parsed = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value) ? Number(value) : Number.NaN;
    return accepts(parsed) && parsed >= min && parsed <= (max ?? parsed) ? parsed : undefined;
  });
}

export function integer<const S extends OptionSpec & Range>(spec: S): Declared<S, number> {
  return numeric(spec, 'a whole number', Number.isSafeInteger);
}

export function decimal<const S extends OptionSpec & Range>(spec: S): Declared<S, number> {
  return numeric(spec, 'a number', Number.isFinite);
}

/** Bytes, written bare or with a unit: `KiB`, `Ki` and `k` are 1024, and `KB` is 1000. */
export function size<const S extends OptionSpec & Range>(spec: S): Declared<S, number> {
  const { min = 1, max = 1024 ** 4 } = spec;
  return custom(spec, `a size from ${formatBytes(min)} to ${formatBytes(max)}, such as 64MiB`, (value) => {
    const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i?b?)|b?)$/.exec(value.toLowerCase());
    if (!match) return undefined;
    const power = match[2] ? 'kmgt'.indexOf(match[2]) + 1 : 0;
    const bytes = Math.round(Number(match[1]) * (match[3] === 'b' ? 1000 : 1024) ** power);
    return bytes >= min && bytes <= max ? bytes : undefined;
  });
}
