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
  const token = Buffer.from(`${username}:${password}`).toString('base64');
  return { ...tokenCredentials('Basic', token), description: `the password of user ${username}` };
}

/** A fixed token for one of the controller's authentication handlers, such as `Bearer`. */
export function tokenCredentials(method: string, token: string): Credentials {
  return { description: `the ${method} token`, authorization: async () => `${method} ${token}` };
}
