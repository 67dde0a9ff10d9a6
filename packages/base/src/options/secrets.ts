// The one rule for what is secret. `npm run docs` copies its patterns into the chart, so Go must read them alike.

export const HIDDEN = '[hidden]';

/** Catches the secrets that no option declares. */
export const SECRET_NAME = /passw|passphrase|secret|token|credential|authorization|(access|api|private).?key/i;

/** The user and password in a URL: up to the last `@`, or with a password that nobody escaped. */
export const URL_USER_INFO: readonly RegExp[] = [/:\/\/([^\s?#]*)@/g, /:\/\/([^/@]*:[^@]*)@/g];

/** Hiding a shorter value would blot out ordinary words of a log, and thereby give the value away. */
const MIN_HIDDEN_LENGTH = 4;

/** A log is read a line at a time, and may hold a value quoted as JSON or as part of a URL. */
function spellingsOf(secret: string): string[] {
  const inUrl = encodeURIComponent(Buffer.from(secret).toString());
  return [secret, JSON.stringify(secret).slice(1, -1), inUrl, ...secret.split(/\r?\n/)];
}

/** Gives a function that takes the secrets out of a text. Use it before the text is cut short. */
export function secretHider(
  secrets: readonly (string | undefined)[],
  minLength: number = MIN_HIDDEN_LENGTH,
): (text: string) => string {
  const spellings = [...new Set(secrets.flatMap((secret) => (secret ? spellingsOf(secret) : [])))]
    .filter((text) => text.length >= minLength)
    .sort((a, b) => b.length - a.length);
  return (text) => spellings.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text);
}

export function hideUserInfo(value: string): string {
  return URL_USER_INFO.reduce((rest, pattern) => rest.replace(pattern, `://${HIDDEN}@`), value);
}

function passwordsInUrls(value: string): string[] {
  const matches = URL_USER_INFO.flatMap((pattern) => [...value.matchAll(pattern)]);
  return matches.map(([, userInfo]) => userInfo!.slice(userInfo!.indexOf(':') + 1));
}

/** Knows the secrets among one job's flags, and takes them out of whatever is shown. */
export class Secrets {
  readonly hideIn: (text: string) => string;
  readonly #secretNames: ReadonlySet<string>;

  /** `flags` includes those that lost to others. `secretNames` are secret whatever they look like. */
  constructor(flags: Iterable<readonly [name: string, value: string]>, secretNames: Iterable<string>) {
    this.#secretNames = new Set(secretNames);
    this.hideIn = secretHider(
      [...flags].flatMap(([name, value]) => (this.isSecret(name) ? [value] : passwordsInUrls(value))),
    );
  }

  isSecret(name: string): boolean {
    return this.#secretNames.has(name) || SECRET_NAME.test(name);
  }

  /** A flag's value, fit to show. */
  show(name: string, value: string): string {
    return this.isSecret(name) ? HIDDEN : this.hideIn(hideUserInfo(value));
  }
}
