import { PravegaError } from '../model/errors.ts';
import { type Credentials, tokenCredentials } from './credentials.ts';
import { type KeycloakOptions, keycloakCredentials } from './keycloak.ts';

/**
 * The credentials that Pravega's Java client would find in the environment: a fixed method and token, or else a
 * Keycloak service account. Gives undefined if there are none.
 */
export async function credentialsFromEnvironment(
  env: Readonly<Record<string, string | undefined>> = process.env,
  keycloak: KeycloakOptions = {},
): Promise<Credentials | undefined> {
  const method = env.pravega_client_auth_method?.trim();
  const token = env.pravega_client_auth_token?.trim();
  const loadsPlugIn = env.pravega_client_auth_loadDynamic?.trim().toLowerCase() === 'true';
  const accountFile = env.KEYCLOAK_SERVICE_ACCOUNT_FILE;
  // The method appears in messages, so it must not be a whole header with the token in it.
  if (method && !/^[\w.-]{1,32}$/.test(method)) {
    throw invalid('pravega_client_auth_method must be one word, such as Basic or Bearer.');
  }
  if (method && token && !loadsPlugIn) return tokenCredentials(method, token);
  if (accountFile && (!method || method === 'Bearer')) return keycloakCredentials(accountFile, keycloak);
  if (method && loadsPlugIn) {
    throw invalid(
      'pravega_client_auth_loadDynamic asks for a Java plug-in, and only the one for Keycloak has a counterpart here. Set KEYCLOAK_SERVICE_ACCOUNT_FILE with the method Bearer, or unset loadDynamic and set pravega_client_auth_token.',
    );
  }
  if (method || token) throw invalid('Set both pravega_client_auth_method and pravega_client_auth_token, or neither.');
  return undefined;
}

function invalid(message: string): PravegaError {
  return new PravegaError('invalid-argument', message);
}
