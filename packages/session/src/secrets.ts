import type { JobKind } from './job-program.ts';
import type { JobSpec } from './model.ts';

export const HIDDEN = '[hidden]';

/** Catches the secrets that no option declares, such as those of a user's pipeline. */
const SECRET_NAME = /passw|passphrase|secret|token|credential|authorization|(access|api|private).?key/i;
const URL_USER_INFO = /(?<=:\/\/)[^\s?#]*(?=@)/g;

/** Hiding a shorter value would blot out ordinary words of a log, and thereby give the value away. */
const MIN_HIDDEN_LENGTH = 4;

/** Knows one job's secrets, and takes them out of whatever is shown. */
export class Secrets {
  /** The parameters, fit to show. */
  readonly shownParameters: Readonly<Record<string, string>>;
  readonly #spellings: readonly string[];

  constructor(kind: JobKind | undefined, spec: Pick<JobSpec, 'parameters' | 'secretParameters'>) {
    const declared = Object.entries(kind?.options ?? {}).filter(([, option]) => option.secret);
    const names = new Set(declared.flatMap(([name, option]) => [name, ...(option.fallbacks ?? [])]));
    const isSecret = (name: string): boolean =>
      names.has(name) || Object.hasOwn(spec.secretParameters ?? {}, name) || SECRET_NAME.test(name);
    const entries = Object.entries({ ...spec.parameters, ...spec.secretParameters });
    const values = [
      ...entries.flatMap(([name, value]) => (isSecret(name) ? [value] : passwordsInUrls(value))),
      ...declared.map(([, option]) => (option.env === undefined ? '' : (process.env[option.env] ?? ''))),
    ];
    this.#spellings = [...new Set(values.flatMap(spellingsOf))]
      .filter((text) => text.length >= MIN_HIDDEN_LENGTH)
      .sort((a, b) => b.length - a.length);
    this.shownParameters = Object.fromEntries(
      entries.map(([name, value]) => [
        name,
        isSecret(name) ? HIDDEN : this.hideIn(value.replace(URL_USER_INFO, HIDDEN)),
      ]),
    );
  }

  hideIn(text: string): string {
    return this.#spellings.reduce((hidden, secret) => hidden.replaceAll(secret, HIDDEN), text);
  }
}

function passwordsInUrls(value: string): string[] {
  return (value.match(URL_USER_INFO) ?? []).map((userInfo) => userInfo.slice(userInfo.indexOf(':') + 1));
}

/** A log is read a line at a time, and may hold a value quoted as JSON or as part of a URL. */
function spellingsOf(secret: string): string[] {
  const inUrl = encodeURIComponent(Buffer.from(secret).toString());
  return [secret, JSON.stringify(secret).slice(1, -1), inUrl, ...secret.split(/\r?\n/)];
}
