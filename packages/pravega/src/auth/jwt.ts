/** A token is replaced when this share of its life has passed, which leaves time for slow calls. */
const RENEW_AFTER_SHARE = 0.8;

/**
 * When to replace a JSON Web Token that has just been issued, on the clock of `Date.now`. Its own times count only as
 * a difference, so the server's clock may be off.
 */
export function renewalTime(token: string): number {
  try {
    const { exp, iat = Date.now() / 1000 } = JSON.parse(Buffer.from(token.split('.')[1]!, 'base64url').toString());
    if (Number.isFinite(exp - iat)) return Date.now() + (exp - iat) * 1000 * RENEW_AFTER_SHARE;
  } catch {
    // Empty, as without authentication, or opaque: it is kept until a server refuses it.
  }
  return Number.POSITIVE_INFINITY;
}
