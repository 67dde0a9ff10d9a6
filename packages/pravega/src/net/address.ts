import { PravegaError } from '../model/errors.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface ControllerUri {
  readonly addresses: readonly Address[];
  readonly tls: boolean;
  /** The addresses are seeds, which are asked for the other controllers. */
  readonly discover: boolean;
}

const SCHEMES: ReadonlyMap<string, Omit<ControllerUri, 'addresses'>> = new Map([
  ['tcp', { tls: false, discover: false }],
  ['tls', { tls: true, discover: false }],
  ['ssl', { tls: true, discover: false }],
  ['pravega', { tls: false, discover: true }],
  ['pravegas', { tls: true, discover: true }],
]);

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Reads `scheme://host:port,host:port`. A missing scheme means `tcp`. */
export function parseControllerUri(text: string): ControllerUri {
  const [, schemeName = 'tcp', list = ''] = /^(?:(\w+):\/\/)?(.*?)\/?$/s.exec(text.trim())!;
  const scheme = SCHEMES.get(schemeName.toLowerCase());
  if (!scheme) throw invalidUri('its scheme must be tcp, tls, ssl, pravega or pravegas');
  if (list.includes('@')) throw invalidUri('it must not hold a user name or password');
  const addresses = list.split(',').map((item) => {
    const match = /^(?:([\w.-]+)|\[([\da-f:.]+)\]):(\d{1,5})$/i.exec(item.trim().replace(`${schemeName}://`, ''));
    const port = Number(match?.[3]);
    if (!match || port < 1 || port > 65535) throw invalidUri('each controller needs a host and a port from 1 to 65535');
    return { host: match[1] ?? match[2]!, port };
  });
  return { ...scheme, addresses };
}

/** The URI is not repeated, since a wrong one may hold a password. */
function invalidUri(problem: string): PravegaError {
  return new PravegaError(
    'invalid-argument',
    `The controller URI is not valid: ${problem}. Write it like tcp://host:9090 or tls://host1:9090,host2:9090.`,
  );
}
