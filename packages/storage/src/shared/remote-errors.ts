import { JobError, messageOf, secretHider } from '@pravega-stream-tools/base';

/** A server may answer with a whole page or a stack trace. */
const MAX_QUOTED_CHARACTERS = 300;

/** A connection that carries nothing for this long is taken for dead. */
export const IDLE_TIMEOUT_MS = 60_000;

/** What a server or a library said, fit for a log: one short line with no secret and no final stop. */
export function quote(text: string, secrets: readonly (string | undefined)[]): string {
  return secretHider(
    secrets,
    1,
  )(text)
    .trim()
    .split('\n', 1)[0]!
    .slice(0, MAX_QUOTED_CHARACTERS)
    .replace(/\p{Cc}/gu, ' ')
    .replace(/[.\s]+$/, '');
}

/** Node reports a failure to reach any of a host's addresses with an empty message. */
export function networkReason(error: unknown): string {
  return messageOf(error instanceof AggregateError ? error.errors[0] : error);
}

/** Advice for a failed TLS handshake, which waiting will not mend; undefined for other errors. */
export function tlsAdvice(error: unknown, caSetting = 'NODE_EXTRA_CA_CERTS'): string | undefined {
  const code = String((error as NodeJS.ErrnoException).code);
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) return `To trust a private authority, name its file in ${caSetting}.`;
  if (/^(EPROTO|ERR_SSL_WRONG_VERSION_NUMBER)$/.test(code)) return 'If it has no TLS, give its plain HTTP address.';
  return undefined;
}

export function fileChanged(location: string): JobError {
  return new JobError('file-changed', `${location} was replaced while it was being read. Start again.`);
}
