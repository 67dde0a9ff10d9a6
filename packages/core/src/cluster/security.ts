import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { messageOf, option, type Settings, UsageError } from '@pravega-stream-tools/base';
import {
  type Credentials,
  credentialsFromEnvironment,
  passwordCredentials,
  passwordFileCredentials,
} from '@pravega-stream-tools/pravega';

export const securityOptions = {
  username: option.text({ help: 'The user to log in as.', example: 'ingest' }),
  password: option.text({
    help: "The user's password. Others on the machine can see a command line, so prefer --passwordFile.",
    secret: true,
    example: 'PASSWORD',
  }),
  passwordFile: option.text({
    help: "A file that holds the user's password.",
    example: '/run/secrets/pravega-password',
  }),
  trustStore: option.text({
    help: "A PEM file of the authorities that may sign the cluster's certificates.",
    defaultHelp: 'those that Node trusts',
    example: '/etc/pravega/ca.pem',
  }),
  validateHostName: option.toggle({
    help: 'When false, a certificate from a trusted authority is accepted whichever host it names.',
    default: 'true',
  }),
} as const;

/** Flags win over the environment. An empty value counts as none, which lets a prefixed flag cancel a bare one. */
export async function chooseCredentials(
  { username, password, passwordFile }: Settings<typeof securityOptions>,
  label: string,
  ca: string | undefined,
): Promise<Credentials | undefined> {
  if (!username) {
    if (password || passwordFile) throw new UsageError(`The ${label} has a password but no user. Give --username too.`);
    return credentialsFromEnvironment(process.env, { ca });
  }
  // One of the two may be meant for the other cluster, and must not be sent to this one.
  if (password && passwordFile) {
    throw new UsageError(
      `The ${label} has both --password and --passwordFile. Give one, with an input- or output- prefix if it is for one cluster only.`,
    );
  }
  if (password) return passwordCredentials(username, password);
  if (passwordFile) return passwordFileCredentials(username, passwordFile);
  throw new UsageError(`The ${label} has a user but no password. Give --passwordFile or --password too.`);
}

/** Gives only the file's certificates. Node would pass over a damaged one in silence, and then trust nothing. */
export async function readTrustStore(path: string): Promise<string> {
  const content = await readFile(path, 'latin1').catch((cause) => {
    throw new UsageError(`Cannot read the trust store (${messageOf(cause)}). Check --trustStore.`, { cause });
  });
  const certificates = content.match(/-----BEGIN CERTIFICATE-----[^-]*(-----END CERTIFICATE-----)?/g);
  if (!certificates) {
    throw new UsageError(
      `The trust store ${path} holds no PEM certificate. A Java key store can be converted with: keytool -list -rfc -keystore STORE > ca.pem`,
    );
  }
  const parsed = certificates.map((pem, index) => {
    try {
      return new X509Certificate(pem);
    } catch (cause) {
      throw new UsageError(`Certificate ${index + 1} in the trust store ${path} is damaged. Copy it again.`, { cause });
    }
  });
  return parsed.join('');
}
