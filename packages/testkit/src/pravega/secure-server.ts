import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type PravegaServer, startPravega } from '@pravega-stream-tools/standalone';
import { accountLine, newUser, type TestUser } from './accounts.ts';
import { type Certificates, makeCertificates, makeJavaStores } from './certificates.ts';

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
        accounts: accountLine(admin, 'prn::*,READ_UPDATE') + accountLine(reader, 'prn::*,READ'),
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
