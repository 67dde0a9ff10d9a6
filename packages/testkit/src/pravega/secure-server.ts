import { pbkdf2Sync, randomBytes } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type PravegaServer, startPravega } from '@pravega-stream-tools/standalone';
import { type Certificates, makeCertificates, runIn } from './certificates.ts';

/** Standalone has this password built in for the trust store of its ZooKeeper client. */
const STORE_PASSWORD = '1111_aaaa';

export interface TestUser {
  readonly username: string;
  readonly password: string;
}

export interface SecurePravega extends PravegaServer {
  readonly certificates: Certificates;
  /** May do anything. */
  readonly admin: TestUser;
  /** May read every scope and stream, and change nothing. */
  readonly reader: TestUser;
}

/** A server of its own with TLS and passwords, all newly made. Stop it afterwards. */
export async function startSecurePravega(): Promise<SecurePravega> {
  const folder = await mkdtemp(join(tmpdir(), 'stream-tools-secure-'));
  const removeFolder = (): Promise<void> => rm(folder, { recursive: true, force: true });
  const [admin, reader] = [newUser('admin'), newUser('reader')];
  try {
    const certificates = await makeCertificates(folder);
    await makeJavaStores(folder);
    // Standalone takes one file as both its certificate and what its own clients trust.
    const chain = await Promise.all([certificates.certificate, certificates.authority].map((path) => readFile(path)));
    const server = await startPravega({
      heap: '1g',
      files: {
        accounts: accountLine(admin, 'READ_UPDATE') + accountLine(reader, 'READ'),
        'chain.pem': chain.join(''),
      },
      properties: {
        'singlenode.security.auth.enable': 'true',
        'singlenode.security.auth.pwdAuthHandler.accountsDb.location': 'accounts',
        'singlenode.security.auth.credentials.username': admin.username,
        'singlenode.security.auth.credentials.pwd': admin.password,
        'singlenode.security.tls.enable': 'true',
        'singlenode.security.tls.privateKey.location': certificates.key,
        'singlenode.security.tls.certificate.location': 'chain.pem',
        'singlenode.security.tls.keyStore.location': join(folder, 'keys.jks'),
        'singlenode.security.tls.keyStore.pwd.location': join(folder, 'store-password'),
        'singlenode.security.tls.trustStore.location': join(folder, 'trust.jks'),
      },
    });
    return { ...server, certificates, admin, reader, stop: () => server.stop().finally(removeFolder) };
  } catch (error) {
    await removeFolder();
    throw error;
  }
}

function newUser(username: string): TestUser {
  return { username, password: randomBytes(12).toString('hex') };
}

/** The hash is the hex of `iterations:salt:key`, with the salt and the PBKDF2 key themselves in hex. */
function accountLine({ username, password }: TestUser, permission: 'READ' | 'READ_UPDATE'): string {
  // The server works the hash out again on every call, so a real cost would only slow the tests.
  const iterations = 1;
  const salt = randomBytes(32);
  const key = pbkdf2Sync(password, salt, iterations, 64, 'sha256');
  const hash = Buffer.from(`${iterations}:${salt.toString('hex')}:${key.toString('hex')}`).toString('hex');
  return `${username}:${hash}:prn::*,${permission};\n`;
}

async function makeJavaStores(folder: string): Promise<void> {
  const keytool = `keytool -J-XX:TieredStopAtLevel=1 -noprompt -storetype JKS -storepass ${STORE_PASSWORD}`;
  await writeFile(join(folder, 'store-password'), STORE_PASSWORD);
  await runIn(
    folder,
    `openssl pkcs12 -export -in localhost.pem -inkey localhost.key -out keys.p12 -passout pass:${STORE_PASSWORD}`,
  );
  await Promise.all([
    runIn(
      folder,
      `${keytool} -importkeystore -srckeystore keys.p12 -srcstorepass ${STORE_PASSWORD} -destkeystore keys.jks`,
    ),
    runIn(folder, `${keytool} -importcert -file authority.pem -keystore trust.jks`),
  ]);
}
