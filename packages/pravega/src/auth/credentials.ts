import { readFile } from 'node:fs/promises';
import { PravegaError } from '../model/errors.ts';

/** Proves who the client is to the controller. Implementations keep their secrets out of fields that can be printed. */
export interface Credentials {
  /** Names the credentials in messages, such as "the password of user alice". */
  readonly description: string;
  /** The value of the `authorization` header. It is asked for before every call, so cache what is costly. */
  authorization(signal: AbortSignal): Promise<string>;
  /** Called when the controller refuses the header. The call is then made once more. */
  invalidate?(): void;
}

export function passwordCredentials(username: string, password: string): Credentials {
  if (username.includes(':'))
    throw new PravegaError('invalid-argument', 'A user name cannot hold a colon. Give the password by itself.');
  const token = Buffer.from(`${username}:${password}`).toString('base64');
  return { ...tokenCredentials('Basic', token), description: `the password of user ${username}` };
}

/** The file is read now, and again whenever the password is refused, so that it can be changed under a running client. */
export async function passwordFileCredentials(username: string, path: string): Promise<Credentials> {
  const load = async (): Promise<Credentials> => {
    const password = (await readSecretFile(path, 'the password file')).replace(/\r?\n$/, '');
    if (password === '')
      throw new PravegaError('invalid-argument', `The password file ${path} is empty. Put the password in it.`);
    return passwordCredentials(username, password);
  };
  let current = await load();
  let reloading: Promise<void> | undefined;
  return {
    description: current.description,
    async authorization(signal) {
      await reloading;
      return current.authorization(signal);
    },
    invalidate() {
      // If the file has gone, the refusal of the old password is the error worth reporting.
      reloading = load().then(
        (credentials) => {
          current = credentials;
        },
        () => {},
      );
    },
  };
}

/** A path that cannot be read is not repeated, since it may be the secret itself, given in the wrong place. */
export async function readSecretFile(path: string, what: string): Promise<string> {
  try {
    return await readFile(path, 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new PravegaError('invalid-argument', `Cannot read ${what} (${code}). Check its path and its permissions.`);
  }
}

/** A fixed token for one of the controller's authentication handlers, such as `Bearer`. */
export function tokenCredentials(method: string, token: string): Credentials {
  return { description: `the ${method} token`, authorization: async () => `${method} ${token}` };
}
