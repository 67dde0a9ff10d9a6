import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './commands.ts';

/** Copies parts of the checkout, without the developer's own settings, to a path that is awkward for a shell. */
export function copyCheckout(folder: string, parts: readonly string[]): string {
  const copy = join(folder, "site's tools, v2");
  const filter = (path: string): boolean => !/env-local\.sh$|values\/local\/(?!README)/.test(path);
  for (const part of parts) cpSync(join(ROOT, part), join(copy, part), { recursive: true, filter });
  return copy;
}

/**
 * Puts a `helm` in `bin` that needs no cluster. It records what it is asked to do, and has the real Helm render what
 * an upgrade would install. `helm get` prints RELEASE_METADATA. Gives a function that reads the calls.
 */
export function installOfflineHelm(bin: string, realHelm: string): () => string[] {
  const log = join(bin, 'helm.log');
  mkdirSync(bin, { recursive: true });
  const script = `#!/usr/bin/env bash
if [[ $1 == get ]]; then printf %s "$RELEASE_METADATA"; exit; fi
echo "$*" >>'${log}'
case $1 in
  upgrade) exec '${realHelm}' template "\${@:3}" ;;
  template) exec '${realHelm}' "$@" ;;
  *) exec '${realHelm}' "$@" --help >/dev/null ;;
esac
`;
  writeFileSync(join(bin, 'helm'), script, { mode: 0o755 });
  return () => (existsSync(log) ? readFileSync(log, 'utf8').trimEnd().split('\n') : []);
}
