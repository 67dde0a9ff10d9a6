import { readFile } from 'node:fs/promises';
import { delimiter } from 'node:path';
import { compileJava, type PravegaServer, pravegaJars, startPravega } from '@pravega-stream-tools/standalone';
import { accountLine, newUser, type TestUser } from './accounts.ts';
import type { Keycloak } from './keycloak.ts';

/** A server of its own that takes the tokens of this Keycloak, and the password of `admin`. Stop it afterwards. */
export async function startPravegaWithKeycloak({
  realmKey,
}: Keycloak): Promise<PravegaServer & { readonly admin: TestUser }> {
  const source = await readFile(new URL('KeycloakHandler.java', import.meta.url), 'utf8');
  const classPath = await compileJava('KeycloakHandler', source, (await pravegaJars()).classPath);
  const admin = newUser('admin');
  const server = await startPravega({
    heap: '1g',
    classPath: `.${delimiter}${classPath}`,
    files: {
      accounts: accountLine(admin, 'prn::*,READ_UPDATE'),
      'META-INF/services/io.pravega.auth.AuthHandler': 'KeycloakHandler\n',
    },
    properties: {
      'keycloak.realmKey': realmKey,
      'singlenode.security.auth.enable': 'true',
      'singlenode.security.auth.pwdAuthHandler.accountsDb.location': 'accounts',
      'singlenode.security.auth.credentials.username': admin.username,
      'singlenode.security.auth.credentials.pwd': admin.password,
    },
  });
  return { ...server, admin };
}
