import { option, type Settings } from '@pravega-stream-tools/base';
import type { SessionAccess } from '@pravega-stream-tools/session';

export const sessionDir = option.text({
  help: "The folder with a session server's token and jobs.",
  defaultHelp: '~/.stream-tools/session',
  env: 'STREAM_TOOLS_SESSION_DIR',
  example: '/var/lib/stream-tools/session',
});

/** How `submit` and `jobs` reach a session server. */
export const accessOptions = {
  'rest.address': option.text({
    help: "The session server's host. Start it with https:// for TLS.",
    example: 'localhost',
  }),
  'rest.port': option.integer({ help: "The session server's port.", example: '8081', min: 1, max: 65535 }),
  'rest.caFile': option.text({
    help: "A PEM certificate to trust for the session server: its own, or its issuer's.",
    example: 'session.crt',
  }),
  token: option.text({
    help: "The session server's token.",
    defaultHelp: 'the one in --sessionDir, for the server that uses that folder',
    env: 'STREAM_TOOLS_TOKEN',
    example: 'TOKEN',
    secret: true,
  }),
  sessionDir,
} as const;

export function accessOf(settings: Settings<typeof accessOptions>): SessionAccess {
  return {
    address: settings['rest.address'],
    port: settings['rest.port'],
    caFile: settings['rest.caFile'],
    token: settings.token,
    folder: settings.sessionDir,
  };
}
