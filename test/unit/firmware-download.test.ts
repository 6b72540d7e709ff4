// Updates that arrive as a stream, from a server on loopback.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { test, type TestContext } from 'node:test';
import { download, parseUrl } from '../../src/firmware/download.ts';
import { HEADING_BYTES, verifyHeading } from '../../src/firmware/heading.ts';
import { withSpooled } from '../../src/firmware/spool.ts';
import { BOARD, KEYS, scratchBox } from '../support/firmware.ts';

async function setUp(t: TestContext) {
  const { places, makeUpdate } = await scratchBox(t);
  const good = fs.readFileSync(await makeUpdate('2'));
  const foreign = fs.readFileSync(await makeUpdate('2', { board: 'arm64' }));
  const routes: Record<string, RequestListener> = {
    good: (_, response) => response.end(good),
    moved: (_, response) => response.writeHead(302, { location: '/good' }).end(),
    loop: (_, response) => response.writeHead(301, { location: 'loop' }).end(),
    file: (_, response) => response.writeHead(302, { location: 'file:///nonexistent' }).end(),
    missing: (_, response) => response.writeHead(404).end(),
    mute: () => undefined,
    stalls: (_, response) => response.write(good.subarray(0, 5000)),
    short: (_, response) => response.end(good.subarray(0, 5000)),
    breaks: (request, response) => response.write(good.subarray(0, 5000), () => request.socket.destroy()),
    // These two never end, so only an early check can refuse them.
    foreign: (_, response) => response.write(foreign.subarray(0, HEADING_BYTES)),
    long: (_, response) => response.write(Buffer.concat([good, good])),
  };
  const server = createServer((request, response) => routes[request.url?.split(/[/?]/)[1] ?? ''](request, response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const spool = (source: AsyncIterable<Buffer>) =>
    withSpooled(
      places,
      source,
      (start) => verifyHeading(start, KEYS, BOARD),
      async (path) => {
        assert.deepEqual(fs.readdirSync(places.data), [], 'a power cut would leave no file');
        return fs.readFileSync(path);
      },
    );
  return { good, host, places, spool, fetch: (url: string, seconds = 20) => spool(download(parseUrl(url), seconds)) };
}

test('an update arrives whole, through a redirect or in small pieces', async (t) => {
  const { good, host, spool, fetch } = await setUp(t);
  assert.deepEqual(await fetch(`http://${host}/moved`), good);
  const pieces = Array.from({ length: Math.ceil(good.length / 1000) }, (_, at) =>
    good.subarray(at * 1000).slice(0, 1000),
  );
  assert.deepEqual(await spool(Readable.from(pieces)), good);
});

test('a download that goes wrong says why, shows no secret and leaves nothing', async (t) => {
  const { host, places, fetch } = await setUp(t);
  const cases = {
    loop: /redirects more than 5 times/,
    file: /must be http or https, not "file"/,
    missing: /^cannot download http:\/\/[\d.:]+\/missing: the server answered 404 "Not Found"$/,
    short: /truncated/,
    breaks: /connection broke/,
    foreign: /for the board "arm64"/,
    long: /trailing bytes/,
  };
  for (const [route, message] of Object.entries(cases)) {
    await assert.rejects(fetch(`http://ann:secret@${host}/${route}?token=secret`), { name: 'Refusal', message });
  }
  for (const route of ['mute', 'stalls'])
    await assert.rejects(fetch(`http://${host}/${route}`, 0.2), /silent for 0.2 s/);
  await assert.rejects(fetch(`https://${host}/good`), { name: 'Refusal', message: /^cannot download https:/ });
  assert.throws(() => parseUrl('http://'), /not a valid URL/);
  assert.deepEqual(fs.readdirSync(places.data), []);
});

test('an update that would fill the data partition is refused at its heading', async (t) => {
  const { host, fetch } = await setUp(t);
  t.mock.method(fs, 'statfsSync', () => ({ bsize: 4096, blocks: 9000, bavail: 1024 }));
  syncBuiltinESMExports();
  t.after(() => (t.mock.restoreAll(), syncBuiltinESMExports()));
  await assert.rejects(fetch(`http://${host}/stalls`), /no room for the update's 1 MB/);
});
