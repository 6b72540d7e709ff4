// `system update` from an HTTPS server on loopback.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { releaseIn } from '../../src/firmware/slots.ts';
import { loopbackCertificate } from '../support/certificate.ts';
import { commandedBox } from '../support/firmware-cli.ts';
import { put, release } from '../support/firmware.ts';

test('an update comes by HTTPS only from a trusted server, and its log line shows no secret', async (t) => {
  const { root, places, makeUpdate, program, envOf, calls } = await commandedBox(t);
  const [good, credentials] = [readFileSync(await makeUpdate('2')), loopbackCertificate()];
  const server = createServer(credentials, ({ url }, response) => {
    if (url === '/plain') response.writeHead(302, { location: `http://${host}/good` }).end();
    else response.end(good);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const trusting = { NODE_EXTRA_CA_CERTS: join(root, 'authority.pem') };
  put(trusting.NODE_EXTRA_CA_CERTS, credentials.cert);
  const update = (url: string, env = {}) =>
    promisify(execFile)(program, ['system', 'update', url, '--no-reboot'], { env: { ...envOf('ann'), ...env } });

  await assert.rejects(update(`https://${host}/good`), { stderr: /cannot download .*self-signed certificate/ });
  await assert.rejects(update(`https://${host}/plain`, trusting), { stderr: /redirects from https to http/ });
  assert.equal(releaseIn(places.disk, 'b'), undefined);
  await update(`https://ann:secret@${host}/good?token=secret`, trusting);
  assert.deepEqual(releaseIn(places.disk, 'b'), release('2'));
  assert.match(calls(), /ann installed Weir 2.* from https:\/\/[\d.:]+\/good$/m);
  assert.doesNotMatch(calls(), /secret/);
});
