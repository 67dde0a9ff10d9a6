import { pbkdf2Sync, randomBytes } from 'node:crypto';

export interface TestUser {
  readonly username: string;
  readonly password: string;
}

/** A pattern of resources, and what may be done to them. */
type Grant = `prn::${string},${'READ' | 'READ_UPDATE'}`;

export function newUser(username: string): TestUser {
  return { username, password: randomBytes(12).toString('hex') };
}

/** The hash is the hex of `iterations:salt:key`, with the salt and the PBKDF2 key themselves in hex. */
export function accountLine({ username, password }: TestUser, ...grants: Grant[]): string {
  // The server works the hash out again on every call, so a real cost would only slow the tests.
  const iterations = 1;
  const salt = randomBytes(32);
  const key = pbkdf2Sync(password, salt, iterations, 64, 'sha256');
  const hash = Buffer.from(`${iterations}:${salt.toString('hex')}:${key.toString('hex')}`).toString('hex');
  return `${username}:${hash}:${grants.map((grant) => `${grant};`).join('')}\n`;
}
