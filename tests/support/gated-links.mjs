// Loaded into a job with --import. The link that commits a table's version on a disk waits for COMMIT_GATE before and
// after it is made. If the gate then answers 500, it fails as on NFS when a reply is lost and the call is repeated.
import fs from 'node:fs/promises';
import { get } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';

const { link } = fs;

const pass = (moment) =>
  new Promise((resolve, reject) => {
    get(`${process.env.COMMIT_GATE}/${moment}`, { agent: false }, (reply) => resolve(reply.resume().statusCode)).on(
      'error',
      reject,
    );
  });

fs.link = async (from, to) => {
  if (!/\/v\d+\.metadata\.json$/.test(to)) return link(from, to);
  await pass('before');
  await link(from, to);
  if ((await pass('after')) === 500) await link(from, to);
};
syncBuiltinESMExports();
