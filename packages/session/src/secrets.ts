import type { Option } from '@pravega-stream-tools/base';
import type { JobProgram } from './job-program.ts';
import type { JobSpec } from './model.ts';

const HIDDEN = '[hidden]';

/** Catches the secrets that no option declares. */
const SECRET_NAME = /passw|passphrase|secret|token|credential|authorization|(access|api|private).?key/i;
const URL_USER_INFO = /(?<=:\/\/)[^\s?#]*(?=@)/g;

/** Hiding a shorter value would blot out ordinary words of a log, and thereby give the value away. */
const MIN_HIDDEN_LENGTH = 4;

/** Knows one job's secrets, and takes them out of whatever is shown. */
export class Secrets {
  /** The parameters, fit to show. */
  readonly shownParameters: Readonly<Record<string, string>>;
  readonly #spellings: readonly string[];

  constructor(program: JobProgram, spec: JobSpec) {
    const options = program.kinds.flatMap((kind) => Object.entries(kind.options));
    const secretOptions = options.filter(([, option]) => option.secret);
    const [declared, declaredSecret] = [namesOf(options), namesOf(secretOptions)];
    const isSecret = (name: string): boolean =>
      declaredSecret.has(name) || Object.hasOwn(spec.secretParameters ?? {}, name) || SECRET_NAME.test(name);
    const entries = Object.entries({ ...spec.parameters, ...spec.secretParameters });
    const values = [
      ...entries.flatMap(([name, value]) => (isSecret(name) ? [value] : passwordsInUrls(value))),
      ...secretOptions.map(([, option]) => (option.env === undefined ? '' : (process.env[option.env] ?? ''))),
    ];
    this.#spellings = [...new Set(values.flatMap(spellingsOf))]
      .filter((text) => text.length >= MIN_HIDDEN_LENGTH)
      .sort((a, b) => b.length - a.length);
    // Only a pipeline's module knows which of its own options are secret. It keeps those out of its log itself.
    const mayBeSecret = (name: string): boolean =>
      isSecret(name) || (spec.pipeline !== undefined && !declared.has(name));
    this.shownParameters = Object.fromEntries(
      entries.map(([name, value]) => [
        name,
        mayBeSecret(name) ? HIDDEN : this.hideIn(value.replace(URL_USER_INFO, HIDDEN)),
      ]),
    );
  }

  hideIn(text: string): string {
    return this.#spellings.reduce((hidden, secret) => hidden.replaceAll(secret, HIDDEN), text);
  }
}

function namesOf(options: readonly [string, Option<unknown>][]): Set<string> {
  return new Set(options.flatMap(([name, option]) => [name, ...(option.fallbacks ?? [])]));
}

function passwordsInUrls(value: string): string[] {
  return (value.match(URL_USER_INFO) ?? []).map((userInfo) => userInfo.slice(userInfo.indexOf(':') + 1));
}

/** A log is read a line at a time, and may hold a value quoted as JSON or as part of a URL. */
function spellingsOf(secret: string): string[] {
  const inUrl = encodeURIComponent(Buffer.from(secret).toString());
  return [secret, JSON.stringify(secret).slice(1, -1), inUrl, ...secret.split(/\r?\n/)];
}
